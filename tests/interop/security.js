// What the scripts need to use a folder that `boilerhouse certs` made.
const crypto = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");
const opcua = require("node-opcua");

// node-opcua keeps its own trust list, and would put it into the home folder.
async function identity(scratch, certs, party) {
  const manager = new opcua.OPCUACertificateManager({
    rootFolder: path.join(scratch, "pki"),
    automaticallyAcceptUnknownCertificate: false,
  });
  await manager.initialize();
  const trusts = path.join(certs, `${party}-trusts`);
  for (const name of fs.readdirSync(trusts)) {
    await manager.trustCertificate(fs.readFileSync(path.join(trusts, name)));
  }
  const content = fs.readFileSync(path.join(certs, `${party}.der`));
  const certificate = new crypto.X509Certificate(content);
  const certificateFile = path.join(scratch, "certificate.pem");
  fs.writeFileSync(certificateFile, content.includes("-----BEGIN") ? content : certificate.toString());
  return {
    manager,
    options: { certificateFile, privateKeyFile: path.join(certs, `${party}.key`) },
    applicationUri: certificate.subjectAltName.match(/URI:([^,]+)/)[1],
    password: fs.readFileSync(path.join(certs, "opcua.password"), "utf8").trim(),
  };
}

const mode = (encrypted) => opcua.MessageSecurityMode[encrypted ? "SignAndEncrypt" : "None"];
const policy = (encrypted) => opcua.SecurityPolicy[encrypted ? "Basic256Sha256" : "None"];

async function connectAs(party, url, scratch, certs, encrypted = true) {
  const { manager, options, applicationUri, password } = await identity(scratch, certs, party);
  const client = opcua.OPCUAClient.create({
    ...options,
    applicationUri,
    clientCertificateManager: manager,
    securityMode: mode(encrypted),
    securityPolicy: policy(encrypted),
    connectionStrategy: { maxRetry: 0 },
  });
  await client.connect(url);
  return { client, password };
}

module.exports = { connectAs, identity, mode, policy };
