import { UserPool, type UserPoolClient } from 'aws-cdk-lib/aws-cognito';
import { IdentityPool, UserPoolAuthenticationProvider } from 'aws-cdk-lib/aws-cognito-identitypool';
import { Construct } from 'constructs';

/** Whoever signs in can move a hand, so there are no guests and an administrator creates each user. */
export class SignIn extends Construct {
  readonly users: UserPool;
  readonly client: UserPoolClient;
  readonly identities: IdentityPool;

  constructor(scope: Construct, id: string) {
    super(scope, id);
    this.users = new UserPool(this, 'Users', { selfSignUpEnabled: false, signInAliases: { email: true } });
    this.client = this.users.addClient('Browser', {
      authFlows: { userSrp: true },
      disableOAuth: true,
      preventUserExistenceErrors: true,
    });
    this.identities = new IdentityPool(this, 'Identities', {
      allowUnauthenticatedIdentities: false,
      authenticationProviders: {
        userPools: [
          new UserPoolAuthenticationProvider({ userPool: this.users, userPoolClient: this.client }),
        ],
      },
    });
  }
}
