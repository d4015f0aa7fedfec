import { messageOf, SonicHandError } from '../core/index.js';
import type { Handedness } from '../hand/index.js';
import { drawFlat, svg } from './flat.js';
import type { Motion } from './motion.js';
import { watchOrbit } from './orbit.js';
import type { Orbit } from './view.js';
import { loadThree, noWebGl, WebGlPicture } from './webgl.js';

/** The flat drawing waits a moment for `three`, so that it does not flash by. */
const STYLE = `
  :host { display: block; position: relative; width: 320px; max-width: 100%; aspect-ratio: 1; }
  :host([hidden]) { display: none; }
  div, canvas, svg { position: absolute; inset: 0; width: 100%; height: 100%; }
  div { cursor: grab; touch-action: pan-y pinch-zoom; user-select: none; outline-offset: -4px; }
  div:active { cursor: grabbing; }
  .loading { animation: wait 0.6s step-end; }
  @keyframes wait { from { opacity: 0; } }`;

/** Fills the element's shadow root, and draws a frame when something has changed. */
export class Display {
  fallbackReason: SonicHandError | undefined;
  readonly #motion: Motion;
  readonly #surface = document.createElement('div');
  readonly #flat = svg('svg', { 'aria-hidden': 'true' });
  readonly #orbit: Readonly<Orbit>;
  readonly #resizes = new ResizeObserver(() => this.#redraw());
  readonly #reducedMotion = matchMedia('(prefers-reduced-motion: reduce)');
  #handedness: Handedness = 'right';
  #webgl: WebGlPicture | undefined;
  /** Present while the element is in a document. */
  #visit: AbortController | undefined;
  #frame = 0;
  #lastFrameAt = 0;

  constructor(root: ShadowRoot, motion: Motion) {
    this.#motion = motion;
    this.#orbit = watchOrbit(this.#surface, () => this.#redraw());
    // Unlike a style element, this passes a strict Content-Security-Policy.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    root.adoptedStyleSheets = [sheet];
    this.#surface.tabIndex = 0;
    this.#surface.setAttribute('role', 'img');
    this.#surface.setAttribute(
      'aria-keyshortcuts',
      'ArrowLeft ArrowRight Shift+ArrowUp Shift+ArrowDown Home',
    );
    this.#surface.append(this.#flat);
    root.append(this.#surface);
  }

  get renderer(): 'webgl' | 'flat' {
    return this.#webgl && !this.fallbackReason ? 'webgl' : 'flat';
  }

  get settled(): boolean {
    return !this.#frame && Boolean(this.#webgl ?? this.fallbackReason);
  }

  show(handedness: Handedness, name: string): void {
    this.#handedness = handedness;
    this.#surface.setAttribute('aria-label', name);
    // With nobody watching there is nothing to animate.
    if (!this.#visit) this.#motion.advance(Infinity);
    this.#redraw();
  }

  start(): void {
    this.stop();
    this.#visit = new AbortController();
    this.#resizes.observe(this.#surface);
    this.#flat.classList.add('loading');
    void this.#startWebGl(this.#visit.signal);
  }

  stop(): void {
    this.#visit?.abort();
    this.#resizes.disconnect();
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    this.#webgl?.dispose();
    this.#visit = this.#webgl = this.fallbackReason = undefined;
    this.#surface.replaceChildren(this.#flat);
  }

  async #startWebGl(signal: AbortSignal): Promise<void> {
    try {
      const three = await loadThree();
      if (signal.aborted) return;
      this.#webgl = new WebGlPicture(three);
      const { canvas } = this.#webgl;
      const lost = (): void => this.#switch(noWebGl('The browser took the WebGL context away'));
      canvas.addEventListener('webglcontextlost', lost, { signal });
      canvas.addEventListener('webglcontextrestored', () => this.#switch(), { signal });
      this.#switch();
    } catch (error) {
      if (signal.aborted) return;
      this.#switch(error instanceof SonicHandError ? error : noWebGl(`three failed (${messageOf(error)})`));
    }
  }

  #switch(fallbackReason?: SonicHandError): void {
    this.fallbackReason = fallbackReason;
    this.#flat.classList.remove('loading');
    this.#surface.replaceChildren(fallbackReason ? this.#flat : this.#webgl!.canvas);
    this.#redraw();
  }

  #redraw(): void {
    if (this.#frame || !this.#visit) return;
    this.#lastFrameAt = performance.now();
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw(): void {
    this.#frame = 0;
    this.#motion.advance(this.#reducedMotion.matches ? Infinity : performance.now() - this.#lastFrameAt);
    if (this.#motion.moving) this.#redraw();

    const { clientWidth: width, clientHeight: height } = this.#surface;
    if (!width || !height) return;
    const shot = { ...this.#orbit, pose: this.#motion.shown, handedness: this.#handedness, width, height };
    if (this.renderer === 'webgl') this.#webgl!.draw(shot);
    else drawFlat(this.#flat, shot);
  }
}
