import { readFileSync } from "node:fs";

import { user } from "./core";
import { expect, test } from "./fixtures";

const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

test("a radio shop's list becomes users with DMR radios, is remembered, and is undone", async ({
  openDesk,
}) => {
  const { page, button, dialog } = await openDesk("Root", "admin");
  const choose = (row) =>
    page
      .getByLabel("Files")
      .setInputFiles(file("fleet.csv", `Call sign,Full name,Radio ID,Station\r\n${row}\r\n`));
  const details = page.getByRole("list", { name: "Details" });
  await button("Admin").click();
  await button("Import").click();

  await choose("P1,First pump,2345601,North\r\nL2,Ladder,2345602,South");
  await expect(details).toContainText("the number names no radio system");
  await page.getByLabel("Radio system").selectOption("DMR");
  await expect(details).toContainText('ignored the column "Station"');
  await page.getByLabel("Station means").selectOption("Organisation");
  await expect(details).toContainText("organisation “North”");
  await button("Import these changes").click();
  await expect(page.getByText("Imported. users: 2 added")).toBeVisible();

  await button("Users").click();
  await expect(page.getByRole("row", { name: /P1 First pump/ })).toContainText(
    /North.*dmr:2345601/,
  );

  await page.reload();
  await button("Admin").click();
  await button("Import").click();
  await choose("T3,Tender,2345603,East");
  await expect(page.getByText("as last time. users: 1 added")).toBeVisible();
  await expect(details).toContainText("organisation “East”, radio “dmr:2345603”");

  await button("Undo the last import…").click();
  await expect(dialog).toContainText("users: 0 added, 0 changed, 2 removed");
  await button("Undo it").click();
  await expect(page.getByText("Undone.")).toBeVisible();

  const [download] = await Promise.all([
    page.waitForEvent("download"),
    button("Template of members").click(),
  ]);
  expect(readFileSync(await download.path(), "utf8")).toContain('"group","user","affiliated"');
});

test("an area with several polygons and a hole is loaded from KML", async ({
  tocsin,
  openDesk,
}) => {
  await tocsin.place({ medic4: [51.001, 0.001], medic9: [51.003, 0.003], chief: [51.001, 0.011] });
  const { page, button, map } = await openDesk("Root", "admin");
  const ring = (kind, x, y, side) =>
    `<${kind}BoundaryIs><LinearRing><coordinates>${x},${y} ${x + side},${y} ${x + side},${y + side} ${x},${y + side}</coordinates></LinearRing></${kind}BoundaryIs>`;
  const holed = ring("outer", 0, 51, 0.006) + ring("inner", 0.002, 51.002, 0.002);
  const kml = `<kml><Polygon>${holed}</Polygon><Polygon>${ring("outer", 0.01, 51, 0.002)}</Polygon></kml>`;
  const editor = page.getByRole("region", { name: "Criterion" });
  await button("Criteria").click();
  await editor.getByLabel("Test").first().selectOption("Is in an area");

  await editor.getByLabel("Area file").setInputFiles(file("a.kml", "<kml></kml>"));
  await expect(editor).toContainText("holds no polygon");
  await editor.getByLabel("Area file").setInputFiles(file("a.kml", kml));
  await expect(editor).toContainText("2 polygons, 1 hole, 12 corners");
  const matches = page.getByRole("region", { name: "Who matches" });
  await expect(matches).toContainText("2 units now");
  await expect(matches).not.toContainText("Medic 9");
  await expect(map.locator("path.boundary")).toHaveCount(2);
  await button("Save").click();
  await expect(page.getByRole("list", { name: "Versions" })).toContainText("2 · Root");
});

test("a pane that fails hides no alert, and a test alert looks like one", async ({
  tocsin,
  openDesk,
}) => {
  const { page, open, banner, detail, press } = await openDesk("Root", "admin");
  await page.route("**/api/map", (route) =>
    route.fulfill({ json: { tiles: "/{z}/{x}/{y}?{key}", max_tile_zoom: 19 } }),
  );
  await page.route("**/api/alerts/*/timeline", (route) => route.fulfill({ json: {} }));
  await page.reload();
  await expect(page.getByText("The map has failed")).toBeVisible();

  await page.request.post(`${tocsin.url}/api/test-alert`, {
    data: { user: user("medic4"), group: "sip:north@groups.example.org" },
    headers: { Authorization: `Bearer ${tocsin.run(["token", "--role", "admin", "Test"]).trim()}` },
  });
  await expect(open).toContainText("TEST · Medic 4");
  await expect(banner).toContainText("TEST · Medic 4");
  await expect(detail).toContainText(/Test alert · not acknowledged.*This tab has failed/);
  await press("a");
  await expect(open).toContainText("Acknowledged by Root");

  await tocsin.raise("medic4");
  await expect(detail).toContainText("Emergency alert · not acknowledged");
  await expect(open).not.toContainText("TEST");
});
