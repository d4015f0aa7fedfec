import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { CfnOutput, Stack } from 'aws-cdk-lib';
import { AgentRuntimeArtifact, Runtime } from 'aws-cdk-lib/aws-bedrockagentcore';
import { Platform } from 'aws-cdk-lib/aws-ecr-assets';
import { Policy, PolicyStatement, type IRole } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import { bundle, ROOT } from './bundle.js';
import { novaSonicStatement } from './nova-sonic.js';

/** The voice server on AgentCore Runtime. It is a stack of its own because deploying it needs Docker. */
export class VoiceStack extends Stack {
  constructor(scope: Construct, id: string, { callers }: { callers: IRole }) {
    super(scope, id);
    const image = bundle(this, 'voice/server.ts', 'voice', 'server.cjs');
    copyFileSync(join(ROOT, 'voice/Dockerfile'), join(image, 'Dockerfile'));
    const runtime = new Runtime(this, 'Runtime', {
      runtimeName: 'sonic_hand_voice',
      agentRuntimeArtifact: AgentRuntimeArtifact.fromAsset(image, { platform: Platform.LINUX_ARM64 }),
      environmentVariables: { AWS_REGION: this.region },
    });
    runtime.role.addToPrincipalPolicy(novaSonicStatement(this));

    // `grantInvoke` leaves this action out, so a signed WebSocket would be refused. Endpoints lie below the ARN.
    const openSocket = new PolicyStatement({
      actions: ['bedrock-agentcore:InvokeAgentRuntimeWithWebSocketStream'],
      resources: [runtime.agentRuntimeArn, `${runtime.agentRuntimeArn}/*`],
    });
    new Policy(this, 'Callers', { roles: [callers], statements: [openSocket] });
    new CfnOutput(this, 'RuntimeArn', { value: runtime.agentRuntimeArn });
  }
}
