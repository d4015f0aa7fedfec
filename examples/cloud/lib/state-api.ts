import { join } from 'node:path';
import * as appsync from 'aws-cdk-lib/aws-appsync';
import type { IUserPool } from 'aws-cdk-lib/aws-cognito';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';

const fromRoot = (path: string): string => join(import.meta.dirname, '..', path);

/** The GraphQL API and its table. Users read with a token, and only IAM callers can write. */
export class StateApi extends Construct {
  readonly api: appsync.GraphqlApi;

  constructor(scope: Construct, id: string, { users }: { users: IUserPool }) {
    super(scope, id);
    this.api = new appsync.GraphqlApi(this, 'Api', {
      name: 'hand-states',
      definition: appsync.Definition.fromFile(fromRoot('schema.graphql')),
      authorizationConfig: {
        defaultAuthorization: { authorizationType: appsync.AuthorizationType.IAM },
        additionalAuthorizationModes: [
          { authorizationType: appsync.AuthorizationType.USER_POOL, userPoolConfig: { userPool: users } },
        ],
      },
    });

    const table = new Table(this, 'Table', {
      partitionKey: { name: 'id', type: AttributeType.STRING },
      billingMode: BillingMode.PAY_PER_REQUEST,
      timeToLiveAttribute: 'expiresAt',
    });
    table.addGlobalSecondaryIndex({
      indexName: 'byDevice',
      partitionKey: { name: 'deviceName', type: AttributeType.STRING },
      sortKey: { name: 'place', type: AttributeType.STRING },
    });

    // The data source would grant itself every read and write, so it gets a role that it cannot add to.
    const role = new Role(this, 'TableRole', { assumedBy: new ServicePrincipal('appsync.amazonaws.com') });
    table.grant(role, 'dynamodb:PutItem', 'dynamodb:Query');
    const states = new appsync.DynamoDbDataSource(this, 'States', {
      api: this.api,
      table,
      serviceRole: role.withoutPolicyUpdates(),
    });

    resolve(states, 'Mutation', 'createHandState');
    resolve(states, 'Query', 'handStatesByDevice');
    resolve(this.api.addNoneDataSource('Filter'), 'Subscription', 'onCreateHandState');
  }
}

function resolve(source: appsync.BaseDataSource, typeName: string, fieldName: string): void {
  source.createResolver(fieldName, {
    typeName,
    fieldName,
    runtime: appsync.FunctionRuntime.JS_1_0_0,
    code: appsync.Code.fromAsset(fromRoot(`resolvers/${fieldName}.js`)),
  });
}
