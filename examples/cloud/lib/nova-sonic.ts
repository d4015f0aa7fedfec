import { Stack } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';

/** Allows sessions on the default model, in the stack's region. */
export function novaSonicStatement(scope: Construct): PolicyStatement {
  const model = Stack.of(scope).formatArn({
    service: 'bedrock',
    account: '',
    resource: 'foundation-model/amazon.nova-2-sonic-v1:0',
  });
  return new PolicyStatement({ actions: ['bedrock:InvokeModel'], resources: [model] });
}
