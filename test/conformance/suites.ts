// Which of Parse's own specs say something about a server other than Parse Server.

/** Matched against a spec's source. One that slips through is set aside when it reaches for what it cannot have. */
type Exclusions = readonly (readonly [pattern: RegExp, reason: string])[];

export interface Suite {
  readonly title: string;
  /** The option that names the checkout, and the folder of the specs in it. */
  readonly checkout: 'server' | 'sdk';
  readonly folder: string;
  readonly files: readonly string[];
  readonly targets: readonly Target[];
  readonly exclusions: Exclusions;
  /** A spec whose source does not match this is left out. */
  readonly needs?: RegExp;
}

/** `node` shares a process with the specs, which register their Cloud Code as they run. */
export type Target = 'reference' | 'workers' | 'lambda' | 'node';

const serverFiles = (names: string) => names.split(/\s+/).map((name) => `${name}.spec.js`);

const PROTOCOL_FILES = serverFiles(
  `ParseQuery ParseObject ParseACL ParseRole ParseRelation ParseUser ParseAPI ParseGeoPoint ParsePolygon
  PointerPermissions ProtectedFields ParseSession ParseInstallation ParseFile batch ParseGlobalConfig
  ParseQuery.Aggregate ParseQuery.FullTextSearch RestQuery rest Uniqueness UserPII VerifyUserPassword features
  Schema schemas`,
);
const CLOUD_CODE = /Parse\.Cloud\.(?!httpRequest)/;
const OUTSIDE: Exclusions = [
  [/Parse\.Push\b/, 'push'],
  [/\buri\s*:/, 'a file from an outside URL'],
  [/shortLivedAuth/, 'auth adapter'],
];
const SERVER = { checkout: 'server', folder: 'spec' } as const;

export const SUITES: Readonly<Record<string, Suite>> = {
  protocol: {
    ...SERVER,
    title: "Parse Server's specs of the protocol",
    files: PROTOCOL_FILES,
    targets: ['workers', 'lambda'],
    exclusions: [[CLOUD_CODE, 'Cloud Code'], ...OUTSIDE],
  },
  cloud: {
    ...SERVER,
    title: "Parse Server's specs of Cloud Code and its validators",
    files: serverFiles('CloudCode CloudCode.Validator'),
    targets: ['node'],
    exclusions: OUTSIDE,
  },
  triggers: {
    ...SERVER,
    title: "Parse Server's specs of the protocol that register Cloud Code",
    files: PROTOCOL_FILES,
    targets: ['node'],
    exclusions: OUTSIDE,
    needs: CLOUD_CODE,
  },
  sdk: {
    title: "The JavaScript SDK's integration specs",
    checkout: 'sdk',
    folder: 'integration/test',
    // The schema's specs come last, as they try to drop every class.
    files: `ArrayOperations Dirty Increment ParseACL ParseConfig ParseFile ParseGeoBox ParseGeoPoint ParseMasterKey
      ParseObject ParsePolygon ParseQueryAggregate ParseQuery ParseRelation ParseSubclass ParseUser ParseSchema`
      .split(/\s+/)
      .map((name) => `${name}Test.js`),
    targets: ['workers', 'lambda'],
    exclusions: [
      [/FacebookUtils|twitter|myAuth/i, 'auth adapter'],
      [/\buri:/, 'a file from an outside URL'],
      [/Parse\.Push\b/, 'push'],
      [/reconfigureServer|\bparseServer\b|\bTestUtils\b|localhost:1337/, 'server internals'],
      [/Parse\.Cloud\./, 'Cloud Code'],
      [/enableLocalDatastore/, 'client-side storage'],
    ],
  },
};

/** Parse Server's specs of its own past security flaws, by name. */
export const SECURITY_TESTS = /GHSA|advisory|vulnerab|injection|attack|exploit|pollut/i;

/** With only these, `reconfigureServer` changes nothing that a client sees. */
export const HARMLESS_OPTIONS = ['appId', 'restAPIKey', 'publicServerURL', 'databaseAdapter', 'silent'];

/** Parse Server's options, as near as they come to the local stack's. */
export const REFERENCE_OPTIONS = {
  fileUpload: { enableForPublic: true, enableForAnonymousUser: true, enableForAuthenticatedUser: true },
  allowClientClassCreation: true,
  // The specs are older than this option.
  enableSanitizedErrorResponse: false,
};
