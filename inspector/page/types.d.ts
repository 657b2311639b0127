// The parts of the admin API that the page uses. `openapi.json` explains each member.

type Service = "idp" | "konnektor" | "fachdienst" | "ocsp" | "tls";

interface Finding {
  id: string;
  severity: "error" | "warning";
  message: string;
  fix: string;
  field?: string;
  requirements?: string[];
  violations?: Violation[];
  excuse?: "staged" | "expected";
}

interface Violation {
  path: string;
  line?: number;
  column?: number;
  rule: string;
  message: string;
  fix: string;
}

interface Entry {
  seq: number;
  time: string;
  real_time: string;
  micros: number;
  origin: "client" | "admin" | "scenario" | "service";
  service: Service;
  operation: string;
  request: string;
  status: number | null;
  inner_status: number | null;
  code?: string;
  dropped?: boolean;
  delay_ms?: number;
  card?: string;
  subject?: string;
  findings: Finding[];
  notes?: string[];
  faults?: string[];
}

interface Field {
  name: string;
  value: string;
  span?: [number, number];
  derived?: boolean;
}

interface Layer {
  direction: "request" | "response";
  kind: string;
  title: string;
  content: { text: string } | { base64: string };
  fields?: Field[];
}

interface EntryDetail extends Entry {
  layers: Layer[];
}

interface JournalPage {
  entries: Entry[];
  gap: boolean;
  oldest: number;
}

interface Info {
  url: string;
  tls_url: string;
  sandbox: string;
  now: string;
  frozen: boolean;
  version: string;
}

interface Card {
  id: string;
  type: "SMC-B" | "HBA" | "EGK";
  name: string;
  handle: string;
  profession_oid: string;
  telematik_id?: string;
  kvnr?: string;
  key_types: string[];
  insurer?: { name: string; private: boolean };
  inserted: boolean;
  revoked: boolean;
  pin: Pin;
  qes_pin?: Pin;
}

interface Pin {
  state: string;
  entry: string;
  tries_left: number;
}

interface FaultInfo {
  fault: string;
  kind: "requests" | "change" | "standing";
  variants: string[];
  effect: string;
  right_behaviour: string;
}

interface ArmedFault {
  id: number;
  fault: string;
  times: number | null;
  fired: number;
  operation?: string;
  card?: string;
  variant?: string;
  status?: number;
  delay_ms?: number;
}

interface Prescription {
  id: string;
  access_code: string | null;
  token: string | null;
  flow: number;
  status: "draft" | "ready" | "in-progress" | "completed" | "cancelled";
  kvnr: string | null;
  medication: string | null;
  owner: string | null;
  secret: string | null;
  created: string;
  expiry_date: string | null;
  accept_date: string | null;
  history: { time: string; text: string }[];
}

interface Message {
  sender: string;
  recipient: string;
  payload: string | null;
  sent: string;
  received: string | null;
}

type Party = "practice" | "app" | "pharmacy";

interface Lesson {
  id: string;
  title: Wording;
  introduction: Wording;
}

type Language = "en" | "de";
type Wording = Record<Language, string>;

interface Tour {
  title: Wording;
  introduction: Wording;
  steps: TourStep[];
}

interface TourStep {
  action: string;
  title: Wording | null;
  party: Party | null;
  note: Wording | null;
  exchanges: TourExchange[];
}

interface TourExchange {
  seq: number;
  explanation: { what: Wording; protection: Wording; why: Wording } | null;
}

/** As much of JSON Schema as the settings need. */
interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  const?: string;
  enum?: string[];
  oneOf?: Schema[];
  properties?: Record<string, Schema>;
}

// What follows belongs to the page.

/** The content of an HTML report. */
interface RunReport {
  title: string;
  runs: Run[];
}

interface Run {
  name: string;
  verdict: "passed" | "failed" | "skipped";
  messages: string[];
  entries: EntryDetail[];
}

/** Where exchanges come from: a running sandbox, or one run of a report. */
interface Journal {
  /** Oldest first. */
  entries: Entry[];
  detail(seq: number): Promise<EntryDetail>;
  /** The address of a view of this journal. */
  link(view: string, seq?: number): string;
}

/** One tab's content. It lives until another tab is chosen. */
interface View {
  element: HTMLElement;
  /** Shows what the address names after the tab's name. */
  show?(item: string): void;
  /** Follows a change in the sandbox. */
  refresh?(): void | Promise<void>;
}

type Child = Node | string | null | undefined | false | Child[];

/** A line of pretty-printed XML or JSON. */
interface CodeLine {
  depth: number;
  /** Each a CSS class and its text. */
  tokens: [string, string][];
  /** The names from the root down to the element or member that starts on this line. */
  path?: string[];
  /** Where that element or member starts in the document. */
  offset?: number;
}
