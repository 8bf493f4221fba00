// node scada.js URL SCRATCH CERTS: reads the server for SCADA, tries a write, and prints JSON.
const fs = require("node:fs");
const path = require("node:path");
const opcua = require("node-opcua");
const { connectAs } = require("./security");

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
  const read = async (name) => {
    const { value, statusCode } = await session.read(node(name));
    return [ArrayBuffer.isView(value.value) ? [...value.value] : value.value, statusCode.name];
  };
  const stop = { ...node("boilers.B2.run"), value: { value: { dataType: "Boolean", value: false } } };

  const result = {
    folders: (await session.browse(node("boilers").nodeId)).references.map((r) => r.browseName.name),
    demand: await read("header.demand_kg_s"),
    unit: (await read("header.demand_kg_s.EngineeringUnits"))[0].displayName.text,
    mode: await read("boilers.B1.mode"),
    gas: await read("boilers.B1.gas_kg_s"),
    plan: await read("plan.demand_kg_s"),
    time: (await session.read(node("status.scan"))).sourceTimestamp.getTime() / 1000,
    write: await session.write(stop).then((status) => status.name, (error) => error.message),
  };
  await session.close();
  await client.disconnect();
  console.log(JSON.stringify(result));
}

main(...process.argv.slice(2)).then(() => process.exit(0));
