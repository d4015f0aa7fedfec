import { fromCognitoIdentityPool } from '@aws-sdk/credential-provider-cognito-identity';
import { AwsClient } from 'aws4fetch';
import { UserManager } from 'oidc-client-ts';
import type { Settings } from '../settings.js';
import { explain } from './dom.js';

const HOME = `${location.origin}/`;
const RENEW_BEFORE_SECONDS = 60;
const INVOKE_MS = 20_000;
export const RETRY = 'Check the network, and reload the page.';

/** The user's sign-in on Cognito's own pages, and the AWS credentials that it gives. Tokens stay in this tab. */
export class Account {
  readonly credentials: ReturnType<typeof fromCognitoIdentityPool>;
  readonly #settings: Settings;
  readonly #users: UserManager;

  constructor(settings: Settings) {
    const { region, signInUrl, userPoolId, clientId, identityPoolId, identityUrl } = settings;
    const provider = `cognito-idp.${region}.amazonaws.com/${userPoolId}`;
    this.#settings = settings;
    this.#users = new UserManager({
      authority: `https://${provider}`,
      client_id: clientId,
      redirect_uri: HOME,
      automaticSilentRenew: false,
      metadata: {
        authorization_endpoint: `${signInUrl}/oauth2/authorize`,
        token_endpoint: `${signInUrl}/oauth2/token`,
      },
    });
    this.credentials = fromCognitoIdentityPool({
      identityPoolId,
      logins: { [provider]: () => this.idToken() },
      clientConfig: { region, endpoint: identityUrl },
    });
  }

  /** Completes a sign-in if Cognito has just sent the user back. Resolves to whether a user is signed in. */
  async restore(): Promise<boolean> {
    const callback = new URL(location.href);
    if (callback.searchParams.has('state')) {
      history.replaceState(null, '', HOME);
      await this.#users
        .signinRedirectCallback(callback.href)
        .catch(explain('Signing in failed', 'Sign in again.'));
    }
    return (await this.#users.getUser()) !== null;
  }

  signIn(): Promise<void> {
    return this.#users.signinRedirect();
  }

  /** Cognito's `/logout` takes its own parameters, not those of OpenID Connect. */
  async signOut(): Promise<void> {
    const { signInUrl, clientId } = this.#settings;
    await this.#users.removeUser();
    sessionStorage.clear(); // The next user of this tab must not see this one's sentences.
    location.assign(`${signInUrl}/logout?${new URLSearchParams({ client_id: clientId, logout_uri: HOME })}`);
  }

  async idToken(): Promise<string> {
    let user = await this.#users.getUser();
    if (user && (user.expires_in ?? 0) < RENEW_BEFORE_SECONDS) {
      user = await this.#users.signinSilent().catch((cause: Error) => {
        throw new Error(`Your sign-in could not be renewed (${cause.message}). Sign out, and in again.`);
      });
    }
    if (!user?.id_token) throw new Error('You are not signed in. Reload the page.');
    return user.id_token;
  }

  /** Calls one of the stack's Lambda functions as this user. */
  async invoke<Result>(name: keyof Settings['functions'], event: object = {}): Promise<Result> {
    const { region, lambdaUrl, functions } = this.#settings;
    const credentials = await this.credentials().catch(explain('Cognito gave no AWS credentials', RETRY));
    const lambda = new AwsClient({ ...credentials, service: 'lambda', region, retries: 2 });
    const response = await lambda
      .fetch(`${lambdaUrl}/2015-03-31/functions/${functions[name]}/invocations`, {
        body: JSON.stringify(event),
        signal: AbortSignal.timeout(INVOKE_MS),
      })
      .catch(explain(`Lambda could not be reached to run ${name}`, RETRY));
    if (!response.ok)
      throw new Error(
        `Lambda refused to run ${name}, with HTTP ${response.status}. Reload the page, or tell the site's owner.`,
      );
    // A function that throws is answered with 200 too.
    const result = (await response.json()) as Result & { errorMessage?: string };
    if (result.errorMessage !== undefined) throw new Error(result.errorMessage);
    return result;
  }
}
