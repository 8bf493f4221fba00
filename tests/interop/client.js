// node client.js LINKS SCRATCH CERTS: on each link, commands a boiler to 0.75 kg/s. Prints JSON.
const opcua = require("node-opcua");
const { connectAs } = require("./security");

async function visit({ url, boiler, encrypted, user }, scratch, certs) {
  const { client, password } = await connectAs("supervisor", url, scratch, certs, encrypted);
  const login = { type: opcua.UserTokenType.UserName, userName: user, password };
  const session = await client.createSession(user ? login : undefined);
  const namespace = (await session.readNamespaceArray()).indexOf("urn:boilerhouse:plant");
  const node = (point) => ({
    nodeId: `ns=${namespace};s=${boiler}.${point}`,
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
  return result;
}

async function main(links, ...rest) {
  const results = [];
  for (const link of JSON.parse(links)) results.push(await visit(link, ...rest));
  console.log(JSON.stringify(results));
}

main(...process.argv.slice(2)).then(() => process.exit(0));
