import { randomUUID } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";

export const user = (name) => `sip:${name}@users.example.org`;

/** A SIP core on loopback that accepts everything, and notes what each member was told. */
export class Core {
  socket = createSocket("udp4");
  waiting = new Map();
  told = [];
  emergencies = [];
  status = 200;

  async start() {
    this.socket.on("message", (bytes, source) => this.receive(bytes.toString(), source));
    await once(this.socket.bind(0, "127.0.0.1"), "listening");
    return this;
  }

  get port() {
    return this.socket.address().port;
  }

  receive(text, source) {
    const header = (name) => new RegExp(`^${name}: (.*)\r$`, "m").exec(text)[1];
    if (text.startsWith("SIP/")) {
      const status = Number(text.slice(8, 11));
      if (status >= 200 && header("CSeq").endsWith("INVITE")) {
        const dialog = ["Via", "From", "To", "Call-ID"].map((name) => `${name}: ${header(name)}`);
        const ack = [
          `ACK sip:controlling@iwf.example.org SIP/2.0`,
          ...dialog,
          "CSeq: 1 ACK",
          "",
          "",
        ];
        this.socket.send(
          ack.join("\r\n").replace("z9hG4bK", "z9hG4bKack"),
          source.port,
          source.address,
        );
      }
      return status >= 200 && this.waiting.get(header("Call-ID"))?.(status);
    }
    const method = text.split(" ")[0];
    if (method === "ACK") return;
    const member = /<mcptt-request-uri.*?sip:(\w+)/.exec(text)?.[1];
    const flag = (name) => new RegExp(`${name}-ind[ >].*?(true|false)`).exec(text)?.[1];
    if (member && !text.includes("-rcvd")) {
      if (flag("alert")) this.told.push(`${member} ${flag("alert")}`);
      const how = `${header("To").includes("tag=") ? "re-" : ""}${method}`;
      if (flag("emergency")) this.emergencies.push(`${member} ${how} ${flag("emergency")}`);
    }
    const echoed = text.match(/^(Via|From|To|Call-ID|CSeq): .*\r\n/gm).join("");
    const answer = `${this.contact}\r\nContent-Type: application/sdp\r\nContent-Length: ${this.sdp.length}\r\n\r\n${this.sdp}`;
    const rest = method === "INVITE" ? answer : "\r\n";
    this.socket.send(
      `SIP/2.0 ${this.status} Reply\r\n${echoed}${rest}`,
      source.port,
      source.address,
    );
  }

  get contact() {
    return `Contact: <sip:phone@127.0.0.1:${this.port}>`;
  }

  get sdp() {
    const media = `m=audio ${this.port} RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000/1\r\n`;
    return `v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n${media}`;
  }

  /** Resolves to the status of the response. With a `session-type`, it is a call. */
  send(port, params, role = "controlling") {
    const id = randomUUID();
    const method = params["session-type"] ? "INVITE" : "MESSAGE";
    const elements = Object.entries(params).map(([name, value]) => `<${name}>${value}</${name}>`);
    const info = [
      "Content-Type: application/vnd.3gpp.mcptt-info+xml",
      "",
      `<mcpttinfo><mcptt-Params>${elements.join("")}</mcptt-Params></mcpttinfo>`,
    ];
    const offer = [
      this.contact,
      "Content-Type: multipart/mixed;boundary=b",
      "",
      "--b",
      "Content-Type: application/sdp",
      "",
      this.sdp,
      "--b",
      ...info,
      "--b--",
    ];
    const request = [
      `${method} sip:${role}@iwf.example.org SIP/2.0`,
      `Via: SIP/2.0/UDP 127.0.0.1:${this.port};branch=z9hG4bK${id}`,
      "From: <sip:participating@mcptt.example.org>;tag=1",
      "To: <sip:controlling@iwf.example.org>",
      `Call-ID: ${id}`,
      `CSeq: 1 ${method}`,
      'Accept-Contact: *;+g.3gpp.icsi-ref="urn:urn-7:3gpp-service.ims.icsi.mcptt"',
      ...(method === "INVITE" ? offer : info),
    ].join("\r\n");
    const transmit = () => this.socket.send(request, port, "127.0.0.1");
    const repeating = setInterval(transmit, 500).unref();
    transmit();
    return new Promise((resolve) => this.waiting.set(id, resolve)).finally(() =>
      clearInterval(repeating),
    );
  }
}
