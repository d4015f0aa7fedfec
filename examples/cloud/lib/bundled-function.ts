import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { bundle } from './bundle.js';

export interface BundledFunctionProps {
  /** A file in `functions/`, without its extension. */
  name: string;
  environment: Record<string, string>;
}

/** A function that esbuild bundles here, without Docker. Its role starts with its own log group and no more. */
export class BundledFunction extends lambda.Function {
  constructor(scope: Construct, id: string, { name, environment }: BundledFunctionProps) {
    const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    const logGroup = new LogGroup(scope, `${id}Logs`, {
      retention: RetentionDays.ONE_MONTH,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    super(scope, id, {
      runtime: lambda.Runtime.NODEJS_22_X,
      architecture: lambda.Architecture.ARM_64,
      handler: 'index.handler',
      code: lambda.Code.fromAsset(bundle(scope, `functions/${name}.ts`, name, 'index.cjs')),
      timeout: Duration.seconds(15),
      memorySize: 256,
      environment,
      role,
      logGroup,
    });
    logGroup.grantWrite(role);
  }
}
