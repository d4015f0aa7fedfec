import { App } from 'aws-cdk-lib';
import { SonicHandStack } from './lib/stack.js';

// The CDK command names the folder. Without it, `npm run synth` uses the same one.
const app = new App({ outdir: process.env.CDK_OUTDIR ?? 'cdk.out' });
new SonicHandStack(app, 'SonicHand', { devices: ['hand-1'] });
app.synth();
