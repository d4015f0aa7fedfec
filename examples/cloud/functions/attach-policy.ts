import { AttachPolicyCommand, IoTClient } from '@aws-sdk/client-iot';

interface Context {
  /** Lambda fills this in from the credentials that signed the call. */
  identity?: { cognitoIdentityId?: string; cognitoIdentityPoolId?: string };
}

const iot = new IoTClient();

/** The event is the caller's to write, so neither the policy nor the target comes from it. */
export async function handler(_event: unknown, { identity }: Context): Promise<{ identityId: string }> {
  const identityId = identity?.cognitoIdentityId;
  if (!identityId || identity.cognitoIdentityPoolId !== process.env.IDENTITY_POOL_ID) {
    throw new Error(
      "The caller is not signed in. Invoke this with credentials from the stack's identity pool.",
    );
  }
  await iot.send(new AttachPolicyCommand({ policyName: process.env.POLICY_NAME, target: identityId }));
  return { identityId };
}
