import { ManagedPolicy, PolicyDocument, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { CfnPolicy } from 'aws-cdk-lib/aws-iot';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { iotArn, TOPIC_PREFIX, topicStatements } from './iot-policy.js';

const THING = '${iot:Connection.Thing.ThingName}';

/** What an edge agent may do: use the topics of its own thing, and store videos. */
export class DeviceAccess extends Construct {
  /** For the device's certificate. */
  readonly iotPolicy: CfnPolicy;
  /** For the IAM role or user that uploads the videos. */
  readonly videoPolicy: ManagedPolicy;

  constructor(scope: Construct, id: string, { videos }: { videos: IBucket }) {
    super(scope, id);
    const statements = [
      new PolicyStatement({
        actions: ['iot:Connect'],
        resources: [iotArn(this, `client/${THING}`)],
        conditions: { Bool: { 'iot:Connection.Thing.IsAttached': 'true' } },
      }),
      ...topicStatements(this, THING, {
        publish: ['state', 'status', 'presence'],
        receive: ['action', 'control'],
      }),
      new PolicyStatement({
        actions: ['iot:RetainPublish'],
        resources: [iotArn(this, `topic/${TOPIC_PREFIX}/${THING}/presence`)],
      }),
    ];
    this.iotPolicy = new CfnPolicy(this, 'Iot', { policyDocument: new PolicyDocument({ statements }) });
    this.videoPolicy = new ManagedPolicy(this, 'Video', {
      statements: [
        // A presigned URL works only if its signer may read the object.
        new PolicyStatement({
          actions: ['s3:PutObject', 's3:GetObject'],
          resources: [videos.arnForObjects('videos/*')],
        }),
      ],
    });
  }
}
