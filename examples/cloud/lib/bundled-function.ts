import { join } from 'node:path';
import { Duration, RemovalPolicy, Stage } from 'aws-cdk-lib';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { buildSync } from 'esbuild';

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
      code: bundle(
        join(import.meta.dirname, '../functions', `${name}.ts`),
        join(Stage.of(scope)!.outdir, name),
      ),
      timeout: Duration.seconds(15),
      memorySize: 256,
      environment,
      role,
      logGroup,
    });
    logGroup.grantWrite(role);
  }
}

function bundle(entry: string, folder: string): lambda.Code {
  const outfile = join(folder, 'index.cjs');
  buildSync({ entryPoints: [entry], outfile, bundle: true, platform: 'node', target: 'node22' });
  return lambda.Code.fromAsset(folder);
}
