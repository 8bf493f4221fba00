// node server.js PORT SCRATCH CERTS: a boiler B1 whose steam takes the set-point at a heartbeat.
// It admits every kind of login, and prints each.
const opcua = require("node-opcua");
const { identity, mode, policy } = require("./security");

const MEASURED = {
  mode: ["UInt16", 2],
  remote: ["Boolean", true],
  alive: ["UInt16", 7],
  fault_code: ["UInt16", 0],
  steam_kg_s: ["Float", 0.5],
  gas_kg_s: ["Float", 0.25],
  pressure_bar: ["Float", 57],
};
const COMMANDS = {
  run: ["Boolean", false],
  heartbeat: ["UInt16", 0],
  steam_setpoint_kg_s: ["Float", 0.5],
};

function addBoiler(space) {
  const namespace = space.registerNamespace("urn:boilerhouse:plant");
  const nodes = {};
  for (const [point, [dataType, value]] of Object.entries({ ...MEASURED, ...COMMANDS })) {
    const access = point in COMMANDS ? "CurrentRead | CurrentWrite" : "CurrentRead";
    nodes[point] = namespace.addVariable({
      organizedBy: space.rootFolder.objects,
      nodeId: `s=B1.${point}`,
      browseName: point,
      dataType,
      accessLevel: access,
      userAccessLevel: access,
    });
    nodes[point].setValueFromSource({ dataType, value });
  }
  nodes.gas_kg_s.setValueFromSource({ dataType: "Float", value: 0 }, opcua.StatusCodes.BadSensorFailure);
  nodes.heartbeat.on("value_changed", () =>
    nodes.steam_kg_s.setValueFromSource(nodes.steam_setpoint_kg_s.readValue().value),
  );
}

async function main(port, scratch, certs) {
  const { manager, options, applicationUri, password } = await identity(scratch, certs, "simulator");
  const server = new opcua.OPCUAServer({
    ...options,
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    serverInfo: { applicationUri },
    serverCertificateManager: manager,
    userCertificateManager: manager,
    securityModes: [mode(false), mode(true)],
    securityPolicies: [policy(false), policy(true)],
    allowAnonymous: true,
    userManager: { isValidUser: (user, given) => user === "boilerhouse" && given === password },
  });
  server.on("session_activated", ({ channel, userIdentityToken: { userName = null } }) =>
    console.log(`login ${JSON.stringify([channel.securityMode === mode(true), userName])}`),
  );
  await server.initialize();
  addBoiler(server.engine.addressSpace);
  await server.start();
  console.log("listening now");
}

main(...process.argv.slice(2));
