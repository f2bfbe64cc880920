import { randomUUID } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";

export const user = (name) => `sip:${name}@users.example.org`;

/** A SIP core on loopback that accepts everything, and notes what each member was told. */
export class Core {
  socket = createSocket("udp4");
  waiting = new Map();
  told = [];

  async start() {
    this.socket.on("message", (bytes, source) => this.receive(bytes.toString(), source));
    await once(this.socket.bind(0, "127.0.0.1"), "listening");
    return this;
  }

  get port() {
    return this.socket.address().port;
  }

  receive(text, source) {
    const callId = /^Call-ID: (.*)\r$/m.exec(text)[1];
    if (text.startsWith("SIP/")) return this.waiting.get(callId)?.(Number(text.slice(8, 11)));
    const member = /<mcptt-request-uri.*?sip:(\w+)/.exec(text)?.[1];
    const alert = /alert-ind[ >].*?(true|false)/.exec(text)?.[1];
    if (member && !text.includes("-rcvd")) this.told.push(`${member} ${alert}`);
    const echoed = text.match(/^(Via|From|To|Call-ID|CSeq): .*\r\n/gm).join("");
    this.socket.send(`SIP/2.0 200 OK\r\n${echoed}\r\n`, source.port, source.address);
  }

  /** Resolves to the status of the response. */
  send(port, params, role = "controlling") {
    const id = randomUUID();
    const elements = Object.entries(params).map(([name, value]) => `<${name}>${value}</${name}>`);
    const request = [
      `MESSAGE sip:${role}@iwf.example.org SIP/2.0`,
      `Via: SIP/2.0/UDP 127.0.0.1:${this.port};branch=z9hG4bK${id}`,
      "From: <sip:participating@mcptt.example.org>;tag=1",
      "To: <sip:controlling@iwf.example.org>",
      `Call-ID: ${id}`,
      "CSeq: 1 MESSAGE",
      'Accept-Contact: *;+g.3gpp.icsi-ref="urn:urn-7:3gpp-service.ims.icsi.mcptt"',
      "Content-Type: application/vnd.3gpp.mcptt-info+xml",
      "",
      `<mcpttinfo><mcptt-Params>${elements.join("")}</mcptt-Params></mcpttinfo>`,
    ].join("\r\n");
    const transmit = () => this.socket.send(request, port, "127.0.0.1");
    const repeating = setInterval(transmit, 500).unref();
    transmit();
    return new Promise((resolve) => this.waiting.set(id, resolve)).finally(() =>
      clearInterval(repeating),
    );
  }
}
