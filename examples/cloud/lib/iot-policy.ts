import { Stack } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';

export const TOPIC_PREFIX = 'the-project/robotic-hand';

export function iotArn(scope: Construct, resource: string): string {
  return Stack.of(scope).formatArn({ service: 'iot', resource });
}

/** Lets a client publish to some of a device's topics, and receive from others. */
export function topicStatements(
  scope: Construct,
  device: string,
  { publish, receive }: { publish: string[]; receive: string[] },
): PolicyStatement[] {
  const allow = (action: string, kind: string, names: string[]): PolicyStatement =>
    new PolicyStatement({
      actions: [action],
      resources: names.map((name) => iotArn(scope, `${kind}/${TOPIC_PREFIX}/${device}/${name}`)),
    });
  return [
    allow('iot:Publish', 'topic', publish),
    allow('iot:Subscribe', 'topicfilter', receive),
    allow('iot:Receive', 'topic', receive),
  ];
}
