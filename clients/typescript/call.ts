// Calls every endpoint through the generated TypeScript client. clients/test_clients.py describes the arguments.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

import * as sojourn from "./sojourn";

const [basePath, key, plan, workOrders] = process.argv.slice(2);
const configuration = new sojourn.Configuration({ basePath, accessToken: key });
const questions = new sojourn.QuestionsApi(configuration);
const batches = new sojourn.BatchesApi(configuration);
const operations = new sojourn.OperationsApi(configuration);

function pumps(shape: number): sojourn.MtsfRequest {
  const cutOff: sojourn.Distribution = {
    type: "minimum",
    of: [
      { type: "exponential", mean: 100 },
      { type: "deterministic", value: 168 },
    ],
  };
  const components: sojourn.MixtureComponent[] = [
    { weight: 0.8, distribution: { type: "lognormal", mean: 8, sd: 4 } },
    { weight: 0.2, distribution: cutOff },
  ];
  return {
    system: {
      type: "standby",
      lifetime: { type: "weibull", shape, scale: 1000 },
      repair: { type: "mixture", components },
    },
  };
}

async function problemOf(call: Promise<unknown>): Promise<sojourn.Problem | undefined> {
  try {
    await call;
  } catch (error) {
    if (!(error instanceof sojourn.ResponseError)) throw error;
    return sojourn.ProblemFromJSON(await error.response.json());
  }
}

/** Reads a request into the generated types, and sends it. */
async function replay(call: { method: string; schema: string; request: unknown }): Promise<unknown> {
  const generated = sojourn as any;
  const name = call.schema.replace(/Request$/, "");
  const parameter = call.schema[0].toLowerCase() + call.schema.slice(1);
  const request = generated[`${call.schema}FromJSON`](call.request);
  return generated[`${name}ResultToJSON`](await (questions as any)[call.method]({ [parameter]: request }));
}

async function main(): Promise<void> {
  const items = [
    { id: "P-101", mtsf: pumps(2.5) },
    { id: 102, mtsf: pumps(-2.5) },
  ];
  const { id: jobId } = await batches.submitJob({ jobRequest: { items }, idempotencyKey: "typescript" });
  while ((await batches.getJob({ jobId })).status !== "finished") await sleep(100);

  const body = new Blob([new Uint8Array(readFileSync(workOrders))]);
  const replayed = [];
  for (const call of JSON.parse(readFileSync(plan, "utf8"))) replayed.push(await replay(call));

  const seen = {
    pumps: sojourn.MtsfResultToJSON(await questions.mtsf({ mtsfRequest: pumps(2.5) })),
    problem: await problemOf(questions.mtsf({ mtsfRequest: pumps(-2.5) })),
    batch: sojourn.BatchResultToJSON(await batches.batch({ batchRequest: { items } })),
    job_results: sojourn.JobResultsToJSON(await batches.getJobResults({ jobId, limit: 10 })),
    job: sojourn.JobToJSON(await batches.cancelJob({ jobId })),
    deleted: sojourn.JobToJSON(await batches.deleteJob({ jobId })),
    history: sojourn.HistoryResultToJSON(await questions.fitHistory({ body, families: ["weibull", "gamma"] })),
    health: await operations.health(),
    readiness: sojourn.ReadinessToJSON(await operations.readiness()),
    metrics: await operations.metrics(),
    replayed,
  };
  console.log(JSON.stringify(seen));
}

main();
