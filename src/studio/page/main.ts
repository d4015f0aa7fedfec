import { defineAmazingHand } from '../../hand-element/index.js';
import { buildAlphabet } from './alphabet.js';
import { Controls } from './controls.js';
import { byId } from './dom.js';
import { showHandView } from './hand-view.js';
import { showPanels } from './panels.js';
import { startPresenter } from './presenter/presenter.js';

function startMainPage(): void {
  const textBox = byId<HTMLInputElement>('text');
  let live = false;
  const controls = new Controls({
    show(state, connected) {
      live = state.live ?? false;
      showHandView(state);
      showPanels(state, connected);
    },
    onRefused: (text) => (textBox.value ||= text),
  });
  byId('form').onsubmit = (event) => {
    event.preventDefault();
    const text = textBox.value;
    if (text.trim() !== '' && controls.send({ type: 'text', text })) textBox.value = '';
  };
  document.onkeydown = ({ key, isComposing }) => {
    if (key === 'Escape' && !isComposing) controls.stop();
  };
  // The query holds the token.
  byId<HTMLAnchorElement>('present').search = location.search;
  buildAlphabet((text) => controls.send({ type: live ? 'letter' : 'text', text }));
}

// Both pages load this script, so that the package holds the 3D library once.
defineAmazingHand();
if (document.body.id === 'presenter') startPresenter();
else startMainPage();
