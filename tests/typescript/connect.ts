// Makes a unary and a streaming call over each of Connect's transports, and prints what came of them.

import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary, toJsonString } from "@bufbuild/protobuf";
import * as wkt from "@bufbuild/protobuf/wkt";
import { ConnectError } from "@connectrpc/connect";
import { createConnectTransport, createGrpcWebTransport } from "@connectrpc/connect-web";

const [baseUrl, contract] = process.argv.slice(2);
const files = fromBinary(wkt.FileDescriptorSetSchema, readFileSync(contract));
const digits = createFileRegistry(files).getService("ludolph.v1.DigitService")!.method;
const range = { start: 1n, count: 5n };

async function* once() {
  yield range;
}

for (const transport of [
  createConnectTransport({ baseUrl }),
  createConnectTransport({ baseUrl, useBinaryFormat: true }),
  createGrpcWebTransport({ baseUrl }),
]) {
  const unary = async () => {
    const method = { ...digits.getDigits, methodKind: "unary" as const };
    const reply = await transport.unary(method, undefined, undefined, undefined, range);
    return toJsonString(method.output, reply.message);
  };
  const stream = async () => {
    const method = { ...digits.streamDigits, methodKind: "server_streaming" as const };
    const reply = await transport.stream(method, undefined, undefined, undefined, once());
    for await (const piece of reply.message) return toJsonString(method.output, piece);
  };
  for (const call of [unary, stream]) {
    console.log(await call().catch((error) => ConnectError.from(error).message));
  }
}
