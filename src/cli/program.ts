import { Command, InvalidArgumentError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { CalibrateFlags } from './commands/calibrate.js';
import type { DoctorFlags } from './commands/doctor.js';
import type { SignFlags } from './commands/sign.js';
import type { SpellFlags } from './commands/spell.js';
import { errorLine } from './terminal.js';

const MAX_PACE_MS = 60_000;

/** The commands and their flags. Each command's code loads only when it runs, so that help is quick. */
export function createProgram(signal: AbortSignal): Command {
  const program = new Command('sonic-hand')
    .description('Speech to fingerspelling on an Amazing Hand, through Amazon Nova Sonic and MQTT.')
    .version(manifest.version)
    .configureOutput({ outputError: (message, write) => write(errorLine(message)) })
    .exitOverride();

  withRigFlags(program.command('sign'))
    .summary('sign a recording, live speech or some text')
    .description(
      'Sign a recording, live speech or some text. Each outside part is emulated until a flag names the real one.',
    )
    .argument('[file]', 'a recording, or - for standard input (default: a bundled synthetic one)')
    .optionsGroup('Input and output:')
    .option('--mic', 'sign live speech until Ctrl-C')
    .option('--mic-device <name>', 'a part of the name of its microphone (default: the system default)')
    .option('--text <text>', 'sign this text instead of a recording')
    .option('--json', 'print one JSON object a line')
    .action(async (file: string | undefined, flags: SignFlags) => {
      const { sign } = await import('./commands/sign.js');
      await sign(file, flags, signal);
    });

  withPaceFlags(withHandFlags(program.command('spell')))
    .description('spell some text straight on the hand')
    .argument('<text...>', 'the words to spell')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON object a line')
    .action(async (words: string[], flags: SpellFlags) => {
      const { spell } = await import('./commands/spell.js');
      await spell(words.join(' '), flags, signal);
    });

  withHandFlags(program.command('calibrate'))
    .description("set a hand's servo ids and offsets, step by step")
    .option('--output <file>', 'where to save (default with a real hand: hand-calibration.json)')
    .option('--fast', 'drop the real-time waits of the emulator')
    .action(async (flags: CalibrateFlags) => {
      const { calibrate } = await import('./commands/calibrate.js');
      await calibrate(flags, signal);
    });

  withHandFlags(program.command('doctor'))
    .description('list ports and check each servo, without moving anything')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON object a line')
    .action(async (flags: DoctorFlags) => {
      const { doctor } = await import('./commands/doctor.js');
      await doctor(flags, signal);
    });

  return program;
}

/** The flags of `RigOptions`. */
function withRigFlags(command: Command): Command {
  command
    .optionsGroup('Real parts:')
    .option('--bedrock', 'use Nova Sonic on Amazon Bedrock, with your AWS credentials')
    .option('--region <region>', 'its AWS region (default: AWS_REGION, or your profile)')
    .option('--model <id>', 'its model (default: amazon.nova-2-sonic-v1:0)')
    .option('--broker <url>', 'use this MQTT broker, such as mqtt://localhost:1883')
    .option('--device <name>', "the hand's name in MQTT topics", 'hand-1');
  return withPaceFlags(withHandFlags(command));
}

/** The flags of `HandFlags`. */
function withHandFlags(command: Command): Command {
  return command
    .optionsGroup('Hand:')
    .option('--serial-port <path>', 'use the real hand on this port, such as /dev/ttyACM0')
    .option('--calibration <file>', "its calibration: our JSON, a MiddlePos list or Pollen's TOML")
    .option('--left', 'it is a left hand (default: what the calibration says, or right)');
}

function withPaceFlags(command: Command): Command {
  return command
    .optionsGroup('Pace:')
    .option('--letter-ms <ms>', 'time for each letter (default: 800)', milliseconds)
    .option('--space-ms <ms>', 'pause between words (default: 400)', milliseconds)
    .option('--fast', 'drop the real-time waits of emulated parts');
}

function milliseconds(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_PACE_MS) return Number(text);
  throw new InvalidArgumentError(`Give whole milliseconds, from 0 to ${MAX_PACE_MS}.`);
}
