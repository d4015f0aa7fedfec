/** A page has no environment or profile to set. */
export const AWS_ADVICE = {
  region: 'Give a region, such as us-east-1.',
  credentials:
    "Give credentials, such as a Cognito identity pool's, and check that the user is still signed in.",
};
