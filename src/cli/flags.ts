import type { Command } from 'commander';
import { wholeNumber } from './flag-values.js';
import { withSignFlags } from './hand-flags.js';

const milliseconds = wholeNumber('milliseconds', 0, 60_000);

/** The flags of `PipelineOptions`. */
export function withPipelineFlags(command: Command): Command {
  withBrokerFlags(withModelFlags(command)).option(
    '--remote',
    'start no edge agent, and drive the hand that is on the broker',
  );
  command
    .optionsGroup('Live talk:')
    .option(
      '--live',
      'caption every sentence, and spell only names, numbers and terms; this is no interpreter',
    )
    .option('--words <file>', 'with --live, words to spell before any other, one on each line')
    .option('--never <file>', 'with --live, words that are neither spelled nor shown');
  return withPaceFlags(withSignFlags(command));
}

export function withModelFlags(command: Command): Command {
  return command
    .optionsGroup('Model:')
    .option('--bedrock', 'use Nova Sonic on Amazon Bedrock, with your AWS credentials')
    .option('--model <id>', 'its model (default: amazon.nova-2-sonic-v1:0)');
}

/** The flags of `BrokerFlags`. */
export function withBrokerFlags(command: Command): Command {
  return command
    .optionsGroup('Broker:')
    .option('--broker <url>', 'use this MQTT broker, such as mqtt://localhost:1883')
    .option('--endpoint <host>', 'use AWS IoT Core, with --cert and --key or else your AWS credentials')
    .option('--cert <file>', "the client's certificate (PEM)")
    .option('--key <file>', 'its private key (PEM)')
    .option('--ca <file>', "the authority of the broker's certificate (default: those that Node trusts)")
    .option('--region <region>', 'the region of every AWS service (default: AWS_REGION, or your profile)')
    .option('--profile <name>', 'the AWS profile of every AWS service (default: AWS_PROFILE, or default)')
    .option('--device <name>', "the hand's name in MQTT topics", 'hand-1')
    .option('--topic <topic>', 'the full action topic (default: the-project/robotic-hand/<device>/action)')
    .option('--no-extra-topics', 'use only action and state, for a policy that allows no others');
}

export function withPaceFlags(command: Command): Command {
  return command
    .optionsGroup('Pace:')
    .option('--letter-ms <ms>', 'time for each letter (default: 800)', milliseconds)
    .option('--space-ms <ms>', 'pause between words (default: 400)', milliseconds)
    .option('--fast', 'drop the real-time waits of emulated parts');
}
