import { SonicHandError } from '../core/index.js';
import { signTable, spell, type Handedness, type PartialPose, type Pose } from '../hand/index.js';
import { Display } from './display.js';
import { Motion, readPose, REST } from './motion.js';
import type { AmazingHandElement } from './types.js';

/** Registers `<amazing-hand>`. It does nothing a second time, or where there is no DOM. */
export function defineAmazingHand(): void {
  if (typeof customElements === 'undefined' || customElements.get('amazing-hand')) return;
  customElements.define('amazing-hand', elementClass());
}

function checkHandedness(value: string | null | undefined): void {
  if (!value || value === 'right' || value === 'left') return;
  const message = `handedness must be "right" or "left", not ${JSON.stringify(value)}.`;
  throw new SonicHandError('invalid_argument', message);
}

/** Made on demand, as a server has no `HTMLElement` to extend. */
function elementClass(): CustomElementConstructor {
  const signs = signTable();

  return class extends HTMLElement implements AmazingHandElement {
    static observedAttributes = ['letter', 'handedness', 'label'];

    readonly #motion = new Motion();
    readonly #display = new Display(this.attachShadow({ mode: 'open' }), this.#motion);
    #doing = 'at rest';

    get letter(): string | null {
      return this.getAttribute('letter');
    }
    set letter(letter: string | null) {
      this.#reflect('letter', letter);
    }

    get handedness(): Handedness {
      return this.getAttribute('handedness') === 'left' ? 'left' : 'right';
    }
    set handedness(handedness: Handedness) {
      checkHandedness(handedness);
      this.#reflect('handedness', handedness);
    }

    get label(): string | null {
      return this.getAttribute('label');
    }
    set label(label: string | null) {
      this.#reflect('label', label);
    }

    get pose(): Pose {
      // A copy, since the target may be one of the alphabet's own poses.
      return structuredClone(this.#motion.target);
    }
    set pose(part: PartialPose | null | undefined) {
      // Frameworks set a property that is not in use to undefined.
      if (!part && this.letter) return;
      const pose = part ? readPose(part, this.pose) : REST;
      this.removeAttribute('letter');
      this.#motion.play([pose]);
      this.#doing = part ? 'holding a pose' : 'at rest';
      this.#update();
    }

    get shownPose(): Pose {
      return structuredClone(this.#motion.shown);
    }
    get settled(): boolean {
      return this.#display.settled;
    }
    get renderer(): 'webgl' | 'flat' {
      return this.#display.renderer;
    }
    get fallbackReason(): SonicHandError | undefined {
      return this.#display.fallbackReason;
    }

    connectedCallback(): void {
      this.#display.start();
      this.#update();
      // A property set before the upgrade hides its accessor.
      const early = Object.entries(this).filter(([key]) => /^(letter|handedness|label|pose)$/.test(key));
      for (const [key] of early) Reflect.deleteProperty(this, key);
      Object.assign(this, Object.fromEntries(early));
    }

    disconnectedCallback(): void {
      this.#display.stop();
    }

    attributeChangedCallback(name: string, _old: string | null, value: string | null): void {
      if (name === 'letter') this.#sign(value ?? '');
      this.#update();
      if (name === 'handedness') checkHandedness(value);
    }

    #sign(text: string): void {
      const [sign] = [...text].length === 1 ? spell(text, signs).letters : [];
      this.#motion.play(sign?.keyframes ?? [REST]);
      if (sign) this.#doing = `signing ${sign.letter}`;
      else this.#doing = text.trim() ? `with no sign for ${text}` : 'at rest';
    }

    #update(): void {
      this.#display.show(this.handedness, this.label || `Robot ${this.handedness} hand ${this.#doing}`);
    }

    #reflect(name: string, value: string | null | undefined): void {
      if (value === null || value === undefined) this.removeAttribute(name);
      else this.setAttribute(name, value);
    }
  };
}
