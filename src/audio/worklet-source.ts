/**
 * The module that runs on a browser's audio thread. It is text, so that no bundler loses or alters it, and the
 * build also writes it to `dist/audio-worklet.js`.
 *
 * The microphone posts blocks of 512 samples. The speaker plays the blocks that it is sent, and posts the length
 * of each once it is played. After running dry it gives its source a start of 40 ms, to ride out jitter.
 */
export const WORKLET_SOURCE = `
registerProcessor('sonic-hand-microphone', class extends AudioWorkletProcessor {
  block = [];
  process([[input]], [[output]]) {
    for (let i = 0; i < output.length; i++) this.block.push(input ? input[i] : 0);
    if (this.block.length >= 512) this.port.postMessage(new Float32Array(this.block.splice(0)));
    return true;
  }
});
registerProcessor('sonic-hand-speaker', class extends AudioWorkletProcessor {
  queue = [];
  at = 0;
  wait = 0;
  constructor() {
    super();
    this.port.onmessage = ({ data }) => this.queue.push(data);
  }
  process(_, [[output]]) {
    for (let i = 0; i < output.length; i++) {
      const block = this.queue[0];
      if (!block) this.wait = sampleRate * 0.04;
      else if (this.wait > 0) this.wait--;
      else {
        output[i] = block[this.at++];
        if (this.at < block.length) continue;
        this.port.postMessage(this.queue.shift().length);
        this.at = 0;
      }
    }
    return true;
  }
});
`;
