// node scada.js URL SCRATCH CERTS: reads the server for SCADA, tries a write, watches the
// pressure and the supply through deadbands until it is Good again after a loss, and prints JSON.
const crypto = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");
const opcua = require("node-opcua");
const { connectAs } = require("./security");

const shown = ({ value: { value }, statusCode }) => [
  ArrayBuffer.isView(value) ? [...value] : value,
  statusCode.name,
];

async function watch(session, node) {
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    publishingEnabled: true,
  });
  const monitor = (target, deadbandType) => {
    const filter = new opcua.DataChangeFilter({ trigger: "StatusValue", deadbandType, deadbandValue: 1 });
    return opcua.ClientMonitoredItem.create(subscription, target, { filter, queueSize: 100 });
  };
  const { Absolute, Percent } = opcua.DeadbandType;
  const seen = { pressure: [] };
  for (const [name, target, deadbandType] of [
    ["percent", node("header.supply_kg_s"), Percent],
    ["part", { ...node("plan.demand_kg_s"), indexRange: "1:2" }, Absolute],
  ]) {
    const item = monitor(target, deadbandType);
    seen[name] = [];
    item.on("changed", (data) => seen[name].push(shown(data)));
    await new Promise((resolve) => item.once("changed", resolve));
  }
  await new Promise((resolve) =>
    monitor(node("header.pressure_bar"), Absolute).on("changed", (data) => {
      if (seen.pressure.push(shown(data)) === 1) console.log("watching now");
      if (seen.pressure.at(-2)?.[1] === "BadNoCommunication") resolve();
    }),
  );
  return seen;
}

async function main(url, scratch, certs) {
  const { client } = await connectAs("client", url, scratch, certs);
  const session = await client.createSession({
    type: opcua.UserTokenType.UserName,
    userName: "scada",
    password: fs.readFileSync(path.join(certs, "scada.password"), "utf8").trim(),
  });
  const namespace = (await session.readNamespaceArray()).indexOf("urn:boilerhouse:supervisor");
  const node = (name) => ({
    nodeId: `ns=${namespace};s=${name}`,
    attributeId: opcua.AttributeIds.Value,
  });
  const read = async (name, range) =>
    shown(await session.read({ ...node(name), indexRange: new opcua.NumericRange(range) }));
  const certificate = new crypto.X509Certificate(session.serverCertificate);
  const stop = { ...node("boilers.B2.run"), value: { value: { dataType: "Boolean", value: false } } };

  const result = {
    folders: (await session.browse(node("boilers").nodeId)).references.map((r) => r.browseName.name),
    demand: await read("header.demand_kg_s"),
    unit: (await read("header.demand_kg_s.EngineeringUnits"))[0].displayName.text,
    mode: await read("boilers.B1.mode"),
    gas: await read("boilers.B1.gas_kg_s"),
    plan: await read("plan.demand_kg_s"),
    steps: [await read("plan.demand_kg_s", "1:2"), await read("plan.demand_kg_s", "9999")],
    addresses: [certificate.checkIP("192.0.2.10"), certificate.checkHost("gateway.example.com")],
    time: (await session.read(node("status.scan"))).sourceTimestamp.getTime() / 1000,
    write: await session.write(stop).then((status) => status.name, (error) => error.message),
    ...(await watch(session, node)),
  };
  await session.close();
  await client.disconnect();
  console.log(JSON.stringify(result));
}

main(...process.argv.slice(2)).then(() => process.exit(0));
