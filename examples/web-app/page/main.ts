import { microphone } from 'sonic-hand/audio';
import { HandStateClient, IotPublisher } from 'sonic-hand/iot';
import { SpeechRelay } from 'sonic-hand/pipeline';
import type { Settings } from '../settings.js';
import { Account, RETRY } from './account.js';
import { explain, find, onClick, showProblem } from './dom.js';
import { showHand } from './hand.js';
import { followHand, listSentences } from './sentences.js';
import { Store } from './store.js';
import { videoPlayer } from './video.js';

/** What the parts of a signed-in page share. */
interface App {
  settings: Settings;
  account: Account;
  device: string;
  store: Store;
}

start().catch(showProblem);

async function start(): Promise<void> {
  const settings = await loadSettings().catch(explain("The site's settings did not load", RETRY));
  const account = new Account(settings);
  if (!(await account.restore().catch(showProblem))) return onClick('#sign-in', () => account.signIn());

  onClick('#sign-out', () => account.signOut());
  find('main').hidden = false;
  const device = chooseDevice(settings.devices);
  const app = { settings, account, device, store: new Store(device) };
  watch(app).catch(showProblem);
  await control(app).finally(() => app.store.update({ link: 'failed' }));
}

async function loadSettings(): Promise<Settings> {
  const response = await fetch('settings.json');
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return (await response.json()) as Settings;
}

function chooseDevice(devices: string[]): string {
  const asked = new URLSearchParams(location.search).get('device');
  const select = find<HTMLSelectElement>('#device');
  select.append(...devices.map((name) => new Option(name, name, false, name === asked)));
  select.onchange = () => (location.search = String(new URLSearchParams({ device: select.value })));
  return select.value;
}

/** From the hand: AppSync drives the 3D hand, the letters and the video. */
function watch({ settings, account, device, store }: App): Promise<void> {
  const states = new HandStateClient({ url: settings.graphqlUrl, auth: { jwt: () => account.idToken() } });
  const play = videoPlayer((url) => account.invoke('signVideo', { url }));
  return showHand(states, device, store, play);
}

/** To the hand: sentences and stops go to IoT Core, which also brings their outcomes back. */
async function control(app: App): Promise<void> {
  const { settings, account, device, store } = app;
  const { region, iot } = settings;
  const { identityId } = await account.invoke<{ identityId: string }>('attachPolicy');
  const publisher = await IotPublisher.connect({
    ...('url' in iot ? iot : { aws: { ...iot, region, credentials: account.credentials } }),
    device,
    clientId: `${identityId}-${crypto.randomUUID()}`,
  });
  store.update({ link: 'online' });
  onClick('#speak', () => speak(publisher, app));
  onClick('#stop', () => stop(publisher, store));
  await Promise.all([followHand(publisher, store), followPresence(publisher, store)]);
}

async function followPresence(publisher: IotPublisher, store: Store): Promise<void> {
  for await (const presence of publisher.presence()) store.update({ presence });
}

async function stop(publisher: IotPublisher, store: Store): Promise<void> {
  await publisher.stop({ clear: true, confirm: true });
  store.update({ activity: 'stopped' });
}

/** Relays the microphone until the button is pressed again, and then lets the last sentence through. */
async function speak(publisher: IotPublisher, app: App): Promise<void> {
  const { settings, account, store } = app;
  const button = find<HTMLButtonElement>('#speak');
  const showBusy = (label: string): void => {
    button.textContent = label;
    button.disabled = true;
  };
  const input = microphone();
  const close = async (): Promise<void> => void (await input.return?.());
  try {
    // The microphone opens first, so that no stream is billed while the browser asks for it, or after a refusal.
    showBusy('Waiting for the microphone');
    await input.next();
    showBusy('Connecting');
    await using relay = await SpeechRelay.start({
      region: settings.region,
      credentials: account.credentials,
      endpoint: settings.bedrockUrl,
      publisher,
    }).catch(explain('Nova Sonic could not be reached', 'Press "Start speaking" to try again.'));
    button.textContent = 'Finish speaking';
    onClick('#speak', close);

    const send = async (): Promise<void> => {
      await relay.sendAudio(input).finally(close);
      showBusy('Finishing');
      if (!(await relay.finish())) throw new Error('Some of your words were not sent. Say them again.');
    };
    await Promise.all([send(), listSentences(relay.events(), publisher, store)]);
  } finally {
    await close();
    button.textContent = 'Start speaking';
    onClick('#speak', () => speak(publisher, app));
  }
}
