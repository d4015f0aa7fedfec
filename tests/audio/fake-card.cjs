// Preloaded into a device's process, it takes the place of the two native addons and of nothing else.
/* global process, setInterval, clearInterval */
const { appendFileSync, existsSync, readFileSync } = process.getBuiltinModule('node:fs');

const file = (name) => `${process.env.FAKE_CARD}/${name}`;
const card = () => JSON.parse(readFileSync(file('card.json'), 'utf8'));
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

function open(device) {
  appendFileSync(file('opened'), `${JSON.stringify({ pid: process.pid, device })}\n`);
  const { refusal } = card();
  if (refusal) process.stderr.write(`ALSA lib pcm_hw.c: open '/dev/snd/pcmC0D0' failed: ${refusal}\n`);
  return !refusal;
}

let said;
let selected;
const recorder = {
  init(_frameLength, index) {
    selected = card().names[Math.max(0, index)];
    said = readFileSync(file('said'));
    return { status: open(selected) ? 0 : 8, handle: 1 };
  },
  get_available_devices: () => card().names,
  get_selected_device: () => selected,
  sample_rate: () => 16000,
  version: () => '1.2.0',
  start: () => 0,
  read(_handle, frame) {
    // As the real one does, it blocks the thread until a frame is there.
    block(card().frameMs);
    new Uint8Array(frame.buffer).set(said.subarray(0, frame.byteLength));
    said = said.subarray(frame.byteLength);
    return existsSync(file('unplugged')) ? 7 : 0;
  },
};

const output = {
  async createAudioOutput({ sampleRate, bufferDuration }, fill) {
    if (!open('output')) throw new Error('Failed to open audio device');
    const timer = setInterval(() => {
      if (existsSync(file('unplugged'))) throw new Error('Error -19 occurred while writing ALSA output');
      const buffer = new Int16Array((sampleRate * bufferDuration) / 1000);
      fill(buffer);
      appendFileSync(file('played'), buffer);
    }, bufferDuration);
    return { dispose: () => clearInterval(timer) };
  },
};

const { dlopen } = process;
process.dlopen = (module, path, ...rest) => {
  if (path.endsWith('pv_recorder.node')) module.exports = recorder;
  else if (path.endsWith('-output.node')) module.exports = output;
  else dlopen(module, path, ...rest);
};
