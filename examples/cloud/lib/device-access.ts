import { ManagedPolicy, PolicyDocument, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { CfnPolicy } from 'aws-cdk-lib/aws-iot';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { iotArn, TOPIC_PREFIX, topicStatements } from './iot-policy.js';

/** What an edge agent may do: use its own hand's topics, and store videos. */
export class DeviceAccess extends Construct {
  /** For the IAM role or user that uploads the videos. */
  readonly videoPolicy: ManagedPolicy;

  constructor(scope: Construct, id: string, { devices, videos }: { devices: string[]; videos: IBucket }) {
    super(scope, id);
    for (const device of devices) this.#addIotPolicy(device);
    // A presigned URL works only if its signer may read the object.
    const actions = ['s3:PutObject', 's3:GetObject'];
    this.videoPolicy = new ManagedPolicy(this, 'Video', {
      statements: [new PolicyStatement({ actions, resources: [videos.arnForObjects('videos/*')] })],
    });
  }

  /** The policy is named as the agent's default client id. */
  #addIotPolicy(device: string): void {
    if (!/^[\w.-]{1,100}$/.test(device)) {
      throw new Error(
        `${JSON.stringify(device)} cannot name a policy. Use 1 to 100 letters, digits or any of "-_.".`,
      );
    }
    const clientId = `sonic-hand-${device}`;
    const statements = [
      new PolicyStatement({ actions: ['iot:Connect'], resources: [iotArn(this, `client/${clientId}`)] }),
      ...topicStatements(this, device, {
        publish: ['state', 'status', 'presence'],
        // A device watches its own presence, to undo the late will of an earlier connection.
        receive: ['action', 'control', 'presence'],
      }),
      new PolicyStatement({
        actions: ['iot:RetainPublish'],
        resources: [iotArn(this, `topic/${TOPIC_PREFIX}/${device}/presence`)],
      }),
    ];
    new CfnPolicy(this, clientId, {
      policyName: clientId,
      policyDocument: new PolicyDocument({ statements }),
    });
  }
}
