// A putaway from Node.js: reserve, retry safely, confirm, and read a refusal.

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";
import google from "google-proto-files";

const [address = "127.0.0.1:50051", site = "default"] = process.argv.slice(2);

const schema = loader.loadSync(
  ["palletwise/api/racks/v1/racks.proto", "google/rpc/status.proto", "google/rpc/error_details.proto"],
  {
    includeDirs: [fileURLToPath(new URL("../../protos", import.meta.url)), google.getProtoPath("..")],
    keepCase: true,
    defaults: true,
    enums: String,
    longs: String,
  },
);
const { RacksService } = grpc.loadPackageDefinition(schema).palletwise.api.racks.v1;
// gRPC would send even a call to this machine through the proxy in http_proxy.
const options = /^(localhost|127\.[\d.]+|\[::1\]):/.test(address) ? { "grpc.enable_http_proxy": 0 } : {};
const racks = new RacksService(address, grpc.credentials.createInsecure(), options);

// After one of these the call may or may not have been carried out. With the same request id a
// repeat is safe either way. A WMS stores the id with its task, so that it outlives a crash.
const UNCERTAIN = [grpc.status.UNAVAILABLE, grpc.status.DEADLINE_EXCEEDED];

const metadata = new grpc.Metadata();
if (process.env.PALLETWISE_TOKEN) metadata.set("authorization", `Bearer ${process.env.PALLETWISE_TOKEN}`);

// The library drops a key that the schema lacks. With `requestId`, a repeat would be a new request.
function checkKeys(value, at) {
  if (!value || typeof value !== "object") return;
  for (const [key, inner] of Object.entries(value)) {
    if (/[A-Z]/.test(key)) throw new Error(`${at}.${key}: write field names as in the schema, such as request_id`);
    checkKeys(inner, `${at}.${key}`);
  }
}

async function call(method, request) {
  checkKeys(request, method);
  for (let attempt = 1; ; attempt++) {
    try {
      return await promisify(racks[method]).call(racks, request, metadata, { deadline: Date.now() + 5000 });
    } catch (error) {
      if (!UNCERTAIN.includes(error.code) || attempt === 7) throw error;
      await sleep(100 * 2 ** attempt);
    }
  }
}

// A refusal's reason (see errors.proto), and the field at fault if there is one.
function explain(error) {
  const [trailer] = error.metadata.get("grpc-status-details-bin");
  const { details } = trailer ? decode("Status", trailer) : { details: [] };
  const detail = (type) => {
    const any = details.find(({ type_url }) => type_url.endsWith(`/google.rpc.${type}`));
    return any && decode(type, any.value);
  };
  return {
    code: grpc.status[error.code],
    reason: detail("ErrorInfo")?.reason,
    field: detail("BadRequest")?.field_violations[0].field,
    message: error.details,
  };
}

function decode(type, bytes) {
  return schema[`google.rpc.${type}`].deserialize(bytes);
}

try {
  const pallet = { pallet: `P-${Date.now()}`, sku: "4711", height_mm: 1450 };
  const request = { site, request_id: randomUUID(), pallet };
  const answer = await call("Putaway", request);
  console.log(`${pallet.pallet} goes to ${answer.slot || "the floor"}: ${answer.grounds.reason}`);
  for (const warning of answer.warnings) console.log("Warning:", warning);

  const again = await call("Putaway", request); // as if the answer had been lost
  console.log("A repeat gets the same reservation:", again.reservation_id === answer.reservation_id);

  const { reservation_id } = answer;
  const { reservation } = await call("Confirm", { site, request_id: randomUUID(), reservation_id });
  console.log(reservation.state);

  // With a new id it is a new request, for a pallet that is in stock by now.
  await call("Putaway", { ...request, request_id: randomUUID() }).catch((error) => {
    console.log("Refused:", explain(error));
  });
} catch (error) {
  console.error(error.metadata ? explain(error) : error);
  process.exitCode = 1;
} finally {
  racks.close();
}
