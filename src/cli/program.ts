import { Command, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { CalibrateFlags } from './commands/calibrate.js';
import type { DevFlags } from './commands/dev.js';
import type { DoctorFlags } from './commands/doctor-types.js';
import type { EdgeFlags } from './commands/edge.js';
import type { MovementFlags, RecordFlags } from './commands/movement.js';
import type { SignFlags } from './commands/sign.js';
import type { SpellFlags } from './commands/spell.js';
import type { StopFlags } from './commands/stop.js';
import type { StudioFlags } from './commands/studio.js';
import { EXAMPLES, exampleText } from './examples.js';
import { withBrokerFlags, withModelFlags, withPaceFlags, withPipelineFlags } from './flags.js';
import { wholeNumber } from './flag-values.js';
import { withHandFlags, withMotionFlags, withSignFlags, withSpeedFlag } from './hand-flags.js';
import { errorLine, Terminal } from './terminal.js';
import { UsageError } from './usage.js';

/** The commands and their flags. Each command's code loads only when it runs, so that help is quick. */
export function createProgram(signal: AbortSignal): Command {
  const program = new Command('sonic-hand')
    .description('Voice agents on Amazon Nova Sonic, and speech to fingerspelling on an Amazing Hand.')
    .version(manifest.version)
    .configureOutput({ outputError: (message, write) => write(errorLine(message)) })
    .exitOverride();

  program
    .command('init')
    .description('write a small project: an agent with one tool, a test, and scripts to run both')
    .argument('[folder]', 'where to write it; no file is overwritten', '.')
    .action(async (folder: string) => {
      const { init } = await import('./commands/init.js');
      await init(folder);
    });

  program
    .command('dev')
    .summary('talk to your own agent in a web page')
    .description(
      "Serve a page for talking to your agent. With no flag, the model is the file's exported script, or else you.",
    )
    .argument('[file]', "a module whose default export is a session's options", 'agent.ts')
    .optionsGroup('Model:')
    .option('--bedrock', 'use Nova Sonic on Amazon Bedrock, with your AWS credentials')
    .option('--llm <url>', 'use an OpenAI-compatible chat server; SONIC_HAND_LLM_KEY holds any key')
    .option('--model <id>', "the model of either (default: Nova 2 Sonic, or the chat server's first)")
    .option('--region <region>', 'the AWS region (default: AWS_REGION, or your profile)')
    .option('--profile <name>', 'the AWS profile (default: AWS_PROFILE, or default)')
    .optionsGroup('Server:')
    .option('--port <number>', 'its port (default: 7447, or a free one)', wholeNumber('numbers', 0, 65_535))
    .option('--json', 'print one JSON object a line')
    .action(async (file: string, flags: DevFlags) => {
      const { dev } = await import('./commands/dev.js');
      await dev(file, flags, signal);
    });

  withPipelineFlags(program.command('sign'))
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
    .option('--then-studio', 'afterwards, in a terminal, serve the studio until Ctrl-C')
    .allowExcessArguments()
    .action(
      async (file: string | undefined, flags: SignFlags & { thenStudio?: boolean }, { args }: Command) => {
        if (args.length > 1) {
          throw new UsageError('Give one file. To sign words, put them in quotes after --text.');
        }
        const { sign } = await import('./commands/sign.js');
        await sign(file, flags, signal);
        if (!flags.thenStudio) return;
        const terminal = new Terminal();
        if (!terminal.interactive)
          return terminal.progress(
            'To open the studio, run "npx sonic-hand studio", or "npm start" in a terminal.',
          );
        const { studio } = await import('./commands/studio.js');
        await studio(flags, signal);
      },
    );

  withPipelineFlags(program.command('studio'))
    .summary('speak or type in a web page, and watch a 3D hand')
    .description(
      'Serve a page with a 3D hand. Each outside part is emulated until a flag names the real one.',
    )
    .optionsGroup('Server:')
    .option('--port <number>', 'its port (default: 7446, or a free one)', wholeNumber('numbers', 0, 65_535))
    .option('--host <address>', 'listen here; beyond loopback, pages need the token (default: 127.0.0.1)')
    .addOption(
      new Option('--token <secret>', 'what pages must present (default beyond loopback: a random one)').env(
        'SONIC_HAND_STUDIO_TOKEN',
      ),
    )
    .option('--json', 'print one JSON object a line')
    .action(async (flags: StudioFlags) => {
      const { studio } = await import('./commands/studio.js');
      await studio(flags, signal);
    });

  withPaceFlags(withSignFlags(withBrokerFlags(program.command('edge'))))
    .description('run beside the hand, and sign what comes from the broker')
    .optionsGroup('Broker:')
    .option('--client-id <id>', "the MQTT client id, such as the thing's name (default: sonic-hand-<device>)")
    .optionsGroup('Model:')
    .option('--agent', 'let a text model pass each sentence to the hand, as a tool call')
    .option('--bedrock', 'with --agent, use Amazon Bedrock, with your AWS credentials')
    .option('--model <id>', 'its model (default: Nova 2 Lite)')
    .optionsGroup('Queue:')
    .option('--state-dir <folder>', "where the journal is kept (default: in the user's state folder)")
    .option(
      '--max-age <seconds>',
      'skip older sentences (default: none is too old)',
      wholeNumber('seconds', 1, 31_536_000),
    )
    .option(
      '--max-queue <count>',
      'how many sentences may wait (default: 256)',
      wholeNumber('sentences', 1, 100_000),
    )
    .optionsGroup('Video:')
    .option('--s3-bucket <name>', 'record each sentence, and upload it with your AWS credentials')
    .option('--video-dir <folder>', 'record each sentence, and keep the newest 100 here')
    .option(
      '--camera <name>',
      '/dev/videoN, avfoundation:N, dshow:NAME or lavfi:testsrc (default: the first)',
    )
    .option('--role-alias <name>', 'upload with --cert and --key alone, through this AWS IoT role alias')
    .option('--credentials-endpoint <host>', "with --role-alias, the account's IoT credentials provider")
    .option(
      '--thing-name <name>',
      'with --role-alias, the thing of the certificate, for policies that name it',
    )
    .optionsGroup('Output:')
    .option(
      '--stall-status <status>',
      'the exit status after a servo stalls, overloads or overheats (default: 1)',
      wholeNumber('numbers', 3, 125),
    )
    .option('--json', 'print one JSON object a line')
    .action(async (flags: EdgeFlags) => {
      const { edge } = await import('./commands/edge.js');
      await edge(flags, signal);
    });

  withBrokerFlags(program.command('stop'))
    .description('stop the sentence that a remote hand is signing')
    .optionsGroup('Options:')
    .option('--clear', 'drop the sentences that wait, too')
    .option('--json', 'print one JSON object a line')
    .action(async (flags: StopFlags) => {
      const { stop } = await import('./commands/stop.js');
      await stop(flags, signal);
    });

  withPaceFlags(withSignFlags(program.command('spell')))
    .description('spell some text straight on the hand')
    .argument('<text...>', 'the words to spell')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON object a line')
    .action(async (words: string[], flags: SpellFlags) => {
      const { spell } = await import('./commands/spell.js');
      await spell(words.join(' '), flags, signal);
    });

  withOutputFlags(withMotionFlags(program.command('gesture')))
    .description('make one or more gestures, in order')
    .argument('<name...>', 'open, close, spread, clench, point, no, perfect, victory, scissors or pinched')
    .action(async (names: string[], flags: MovementFlags) => {
      const { gesture } = await import('./commands/movement.js');
      await gesture(names, flags, signal);
    });

  withOutputFlags(withHandFlags(program.command('record')))
    .description('let the hand go limp, and save the movement that you give it')
    .argument('<file>', 'where to save; named as A.json is, it can serve as a sign')
    .optionsGroup('Recording:')
    .option('--pose', 'save one pose, and no movement')
    .option('--seconds <count>', 'stop after this long, and not at Enter', wholeNumber('seconds', 1, 600))
    .action(async (file: string, flags: RecordFlags) => {
      const { record } = await import('./commands/movement.js');
      await record(file, flags, signal);
    });

  withOutputFlags(withMotionFlags(program.command('play')))
    .description('repeat recorded poses or movements, in order')
    .argument('<file...>', 'files that "record" wrote')
    .action(async (files: string[], flags: MovementFlags) => {
      const { play } = await import('./commands/movement.js');
      await play(files, flags, signal);
    });

  withSpeedFlag(withHandFlags(program.command('calibrate')))
    .description("set a hand's servo ids and offsets, step by step")
    .option('--output <file>', 'where to save (default with a real hand: hand-calibration.json)')
    .option('--fast', 'drop the real-time waits of the emulator')
    .action(async (flags: CalibrateFlags) => {
      const { calibrate } = await import('./commands/calibrate.js');
      await calibrate(flags, signal);
    });

  withModelFlags(withBrokerFlags(withHandFlags(program.command('doctor'))))
    .description('check this machine, and the hand, broker and Bedrock if named, without moving anything')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON object a line')
    .action(async (flags: DoctorFlags) => {
      const { doctor } = await import('./commands/doctor.js');
      await doctor(flags, signal);
    });

  program.addHelpText('after', exampleText(['init my-agent', 'sign --text hello']));
  for (const command of program.commands)
    command.addHelpText('after', exampleText(EXAMPLES[command.name()] ?? []));
  return program;
}

function withOutputFlags(command: Command): Command {
  return command
    .option('--fast', 'drop the real-time waits of the emulator')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON object a line');
}
