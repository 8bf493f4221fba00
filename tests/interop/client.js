// node client.js URL SCRATCH [CERTS]: commands B1 to 0.75 kg/s, and prints what it read as JSON.
const opcua = require("node-opcua");
const { connectAs } = require("./security");

async function connect(url, scratch, certs) {
  const { client, password } = await connectAs("supervisor", url, scratch, certs);
  const user = { type: opcua.UserTokenType.UserName, userName: "boilerhouse", password };
  return { client, session: await client.createSession(certs ? user : undefined) };
}

async function main(...args) {
  const { client, session } = await connect(...args);
  const namespace = (await session.readNamespaceArray()).indexOf("urn:boilerhouse:plant");
  const node = (point) => ({
    nodeId: `ns=${namespace};s=B1.${point}`,
    attributeId: opcua.AttributeIds.Value,
  });
  const read = async (point) => (await session.read(node(point))).value.value;
  const write = async (point, dataType, value) =>
    (await session.write({ ...node(point), value: { value: { dataType, value } } })).name;

  const result = {
    before: [await read("mode"), await read("remote"), await read("steam_kg_s")],
    writes: [
      await write("run", "Boolean", true),
      await write("steam_setpoint_kg_s", "Float", 0.75),
      await write("heartbeat", "UInt16", 9),
      await write("mode", "UInt16", 0),
    ],
    after: await read("steam_kg_s"),
  };
  await session.close();
  await client.disconnect();
  console.log(JSON.stringify(result));
}

main(...process.argv.slice(2)).then(() => process.exit(0));
