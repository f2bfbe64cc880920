import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { resolve } from "node:path";

import { expect, test } from "./fixtures";

const PLACES = { medic4: [51, 0], medic9: [51.002, 0], patrol31: [51, 0.004], chief: [52, 0] };

async function openCriteria(openDesk, name) {
  const desk = await openDesk(name, "admin");
  await desk.button("Criteria").click();
  const editor = desk.page.getByRole("region", { name: "Criterion" });
  return { ...desk, editor, matches: desk.page.getByRole("region", { name: "Who matches" }) };
}

test("an admin edits a criterion while an alert is open, and SIP follows", async ({
  tocsin,
  openDesk,
}) => {
  const admin = await openCriteria(openDesk, "Desk 1");
  const { page, editor, matches, button } = admin;
  await button("+ New criterion").click();
  await editor.getByLabel("Name").fill("Helpers");
  await editor.getByLabel("Test").nth(1).selectOption("Has the tag");
  await expect(editor.getByRole("group", { name: "Has the tag" })).toContainText("name a tag");
  await editor.getByLabel("Tag", { exact: true }).fill("diver");
  await expect(matches).toContainText(/Nobody matches now.*Nobody has the tag diver/);
  await editor.getByLabel("Tag", { exact: true }).fill("medic");
  await expect(matches).toContainText(/2 units now.*Medic 9tagged medic/);
  await button("Save").click();
  await expect(editor.getByRole("heading")).toHaveText("helpers");

  await tocsin.raiseAdhoc("medic4", "helpers");
  await expect.poll(() => tocsin.core.told).toEqual(["medic9 true"]);
  await editor.getByLabel("Tag", { exact: true }).fill("police");

  // Answering the alert loses no edit.
  await button("Alerts").click();
  await admin.press("a");
  await button("Criteria").click();
  await expect(editor).toContainText(
    "Saving changes the open alert from Medic 4: 1 alerted, 1 released",
  );
  expect(tocsin.core.told).toHaveLength(1);
  await button("Save").click();
  await expect
    .poll(() => tocsin.core.told.slice(1).sort())
    .toEqual(["medic9 false", "patrol31 true"]);

  const versions = page.getByRole("list", { name: "Versions" });
  await expect(versions).toContainText(/2 · Desk 1.*1 · Desk 1/);
  await button("Restore").click();
  await expect(editor.getByLabel("Tag", { exact: true })).toHaveValue("medic");
  await button("Save").click();
  await expect
    .poll(() => tocsin.core.told.slice(3).sort())
    .toEqual(["medic9 true", "patrol31 false"]);
});

test("two admins cannot silently overwrite each other", async ({ openDesk }) => {
  const [one, two] = [
    await openCriteria(openDesk, "Desk 1"),
    await openCriteria(openDesk, "Desk 2"),
  ];
  await one.editor.getByLabel("Metres").first().fill("100");
  await two.editor.getByLabel("Metres").first().fill("200");
  await one.button("Save").click();
  await expect(two.editor).toContainText("Desk 1 saved version 2 while you were editing");
  await expect(two.button("Save")).toBeDisabled();
  await two.button("Replace their version").click();
  await expect(one.editor.getByLabel("Metres").first()).toHaveValue("200");
});

test("an area is drawn on the map", async ({ tocsin, openDesk }) => {
  await tocsin.place({ medic9: [51, 0] });
  const { editor, matches, button, map } = await openCriteria(openDesk, "Desk 1");
  await editor.getByLabel("Test").first().selectOption("Is in an area");
  await expect(editor).toContainText("draw at least three corners");
  await expect(map).toContainText("51.000°");
  await button("Draw").click();
  const { width, height } = await map.boundingBox();
  for (const [x, y] of [
    [-80, 60],
    [80, 60],
    [0, -80],
  ]) {
    await map.click({ position: { x: width / 2 + x, y: height / 2 + y } });
  }
  await expect(matches).toContainText(/1 unit now.*Medic 9in the area/);
  await editor.getByLabel("Test").first().selectOption("Not");
  await expect(matches).toContainText("Nobody matches now");
});

test("a dispatcher raises an adhoc alert from the keyboard, and cancels it", async ({
  tocsin,
  openDesk,
}) => {
  await tocsin.place(PLACES);
  const desk = await openDesk();
  await tocsin.raise("medic4");
  await expect(desk.detail).toContainText(/±40 m.*Medic 9 220 m N, Patrol 31 280 m E/);
  await expect(desk.map.locator("path.accuracy")).toHaveCount(1);
  await expect(desk.map.locator(".pin")).toHaveCount(4);
  tocsin.core.told.length = 0;

  await desk.press("h");
  await desk.press("Enter");
  await expect(desk.dialog).toContainText(/Raise an adhoc alert at 51\.0000\d, -?0\.0000\d\?/);
  await desk.dialog.getByRole("combobox").selectOption("everyone within 250 m");
  await expect(desk.dialog).toContainText("2 units now");
  await desk.dialog.getByLabel("Message").fill("Gas leak");
  await desk.press("Enter");
  await expect(desk.detail).toContainText(/Adhoc alert · acknowledged by Desk 1.*Gas leak.*2 of 2/);
  expect(tocsin.core.told.sort()).toEqual(["medic4 true", "medic9 true"]);

  for (const key of ["c", "2", "Enter"]) await desk.press(key);
  await expect(desk.closed).toContainText(["Cancel confirmed"]);
});

test("with no streets, the map has the built-in outline, a grid and a scale", async ({
  openDesk,
}) => {
  const { map } = await openDesk();
  await expect(map.locator("path.land")).toHaveAttribute("d", /^.{2000}/);
  await expect(map).toContainText(/60°.*km/);
});

test("streets come from an MBTiles file or a tile server", async ({ tocsin, openDesk }) => {
  const picture = readFileSync(resolve("../src-tauri/icon.png"));
  const server = createServer((_, response) => response.end(picture)).unref();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const desk = await openDesk();
  for (const [setting, credit] of [
    [`mbtiles = '${resolve("../tests/map/streets.mbtiles")}'`, "Test streets · Outline"],
    [
      `tile_server = 'http://127.0.0.1:${server.address().port}/{z}/{x}/{y}.png'\nattribution = 'County'`,
      "County · Outline",
    ],
  ]) {
    await tocsin.stop("SIGTERM");
    tocsin.settings = `[map]\ncentre = [51, 0]\n${setting}`;
    await tocsin.start();
    await desk.page.reload();
    await expect(desk.map).toContainText(credit);
    await expect(desk.map.locator(".leaflet-tile-loaded").first()).toHaveJSProperty(
      "naturalWidth",
      256,
    );
  }
});

test("those who have left are shown as reached or not", async ({ tocsin, openDesk }) => {
  const desk = await openDesk();
  await tocsin.place({ medic4: [51, 0], medic9: [51.001, 0] });
  await tocsin.raiseAdhoc("medic4", "within:500");
  const row = (name) => desk.detail.getByRole("row", { name });
  await expect(row(/Medic 9/)).toContainText("Reached");
  await tocsin.place({ medic9: [51.1, 0] });
  await expect(row(/Medic 9/)).toContainText(/Came .*, left .*Reached .*, then left/);

  tocsin.core.status = 480;
  await tocsin.place({ chief: [51.001, 0] });
  await expect(row(/Battalion 1/)).toContainText("Retrying");
  await tocsin.place({ chief: [51.1, 0] });
  await expect(row(/Battalion 1/)).toContainText("Left without being reached: unavailable (480)");
  await expect(desk.detail).toContainText("0 of 1 · failed for Battalion 1");
  await expect(desk.detail).toContainText("Nobody matches any longer");
});
