import { byId, fill } from "./page.js";

/** @typedef {{labels: Record<string, string>, value: number, sum: number}} Sample */
/** @typedef {Record<string, Sample[]>} Metrics */

const noFailure = new Set(["success", "compareTrue", "compareFalse", "referral", "noSuchOperation"]);

/** @type {{metrics: Metrics, time: number} | undefined} */
let previous;

/**
 * Adds up the series of a metric that have the given labels.
 * @param {Metrics} metrics
 * @param {string} name
 * @param {Record<string, string>} [labels]
 * @param {"value" | "sum"} [field]
 * @returns {number}
 */
function total(metrics, name, labels = {}, field = "value") {
  return (metrics[name] ?? [])
    .filter((sample) => Object.entries(labels).every(([key, value]) => sample.labels[key] === value))
    .reduce((sum, sample) => sum + sample[field], 0);
}

/** @type {(samples: Sample[], label: string) => string[]} */
const labelValues = (samples, label) => [...new Set(samples.map((sample) => sample.labels[label]))].sort();

/**
 * Shows rates and mean times since the last refresh, and totals since the start.
 * @param {Metrics} metrics
 * @param {string} part "gateway" or "udr"
 */
function showOperations(metrics, part) {
  const counts = metrics[`${part}_operations_total`] ?? [];
  const durations = `${part}_operation_duration_seconds`;
  const rows = labelValues(counts, "operation").map((operation) => {
    /** @type {(field: "value" | "sum") => number} */
    const growth = (field) => Math.max(0, total(metrics, durations, { operation }, field) - total(previous?.metrics ?? metrics, durations, { operation }, field));
    const ended = growth("value");
    const failed = counts.filter(({ labels }) => labels.operation === operation && !noFailure.has(labels.result));
    return [
      operation.replace("_dn", " DN"),
      ended && Math.round((ended * 1000) / (performance.now() - previous.time)),
      ended && (growth("sum") * 1000) / ended,
      total(metrics, durations, { operation }),
      failed.reduce((sum, sample) => sum + sample.value, 0),
    ];
  });
  fill(`${part}-operations`, ["Operation", "Per second", "Mean ms", "Total", "Failed"], rows, "None yet");
}

/** The prefixes of the metrics of shares, and the parts that they stand for. */
const sharedParts = { http: "HTTP", gateway: "Gateway", udr: "Core", udr_subscribe: "Subscribe" };

/**
 * Shows each caller's use of what callers share, the fullest first.
 * @param {Metrics} metrics
 */
function showShares(metrics) {
  const rows = Object.entries(sharedParts).flatMap(([prefix, part]) =>
    (metrics[`${prefix}_share_used`] ?? []).filter(({ value }) => value > 0).map(({ labels: { resource, caller }, value }) => {
      const limit = total(metrics, `${prefix}_share_limit`, { resource });
      const unit = resource.endsWith("_bytes") ? 2 ** 20 : 1;
      const name = `${part}: ${resource.replace("_bytes", " MiB").replaceAll("_", " ")}`;
      return [caller, name, value / unit, limit / unit, total(metrics, `${prefix}_share_waiting`, { resource })];
    }));
  rows.sort((a, b) => b[2] / b[3] - a[2] / a[3]);
  fill("shares", ["Caller", "Resource", "Used", "Limit", "Waiting"], rows, "Nothing is in use");
}

/** @param {Metrics} metrics */
export function showOverview(metrics) {
  /** @type {(name: string, labels?: Record<string, string>) => number} */
  const value = (name, labels) => total(metrics, name, labels);
  byId("version").textContent = metrics.build_info?.[0].labels.version ?? "";

  fill("upstreams", ["Server", "State", "Sessions"], (metrics.upstream_up ?? []).map(({ labels, value: up }) => [
    labels.upstream, up ? { text: "up", kind: "good" } : { text: "down", kind: "bad" }, value("upstream_sessions", labels),
  ]));
  fill("pool", ["In use", "Idle", "Pinned", "Waiting", "Identities"], [[
    ...["in_use", "idle", "pinned"].map((state) => value("pool_sessions", { state })), value("pool_waiters"), value("pool_identities"),
  ]]);
  showOperations(metrics, "gateway");
  showOperations(metrics, "udr");
  showShares(metrics);
  fill("core", ["LDAP connections", "Open transactions", "Subscriptions"], [
    ["udr_connections", "udr_open_transactions", "udr_subscriptions"].map((name) => value(name)),
  ]);

  const backlog = ["udr_notifications_pending", "udr_notifications_oldest_age_seconds", "udr_notifications_parked"];
  const destinations = labelValues(backlog.flatMap((name) => metrics[name] ?? []), "destination");
  fill("backlog", ["Destination", "Waiting", "Oldest, s", "Parked"],
    destinations.map((destination) => [destination, ...backlog.map((name) => Math.round(value(name, { destination })))]));

  previous = { metrics, time: performance.now() };
}
