import { expect, test } from "./fixtures";

const unit = ({ page }, name) => page.getByRole("group", { name, exact: true });
const order = (drill, name, what) => unit(drill, name).getByRole("button", { name: what }).click();

test("a drill is labelled, needs no account, and opens on an alert", async ({ drill }) => {
  await expect(drill.page.getByText("DRILL · simulated units")).toBeVisible();
  await expect(drill.detail).toContainText(/Engine 12.*51\.50740, -0\.12779.*6 of 6/);
  await expect(unit(drill, "Ladder 3")).toContainText("shows Engine 12");

  await drill.page.context().grantPermissions(["clipboard-read"]);
  await drill.press("p");
  expect(await drill.page.evaluate(() => navigator.clipboard.readText())).toBe(
    "51.50740, -0.12779",
  );

  await order(drill, "Engine 12", "Cancel");
  await expect(drill.open).toContainText(["Cancelled by Engine 12"]);
  await expect(unit(drill, "Ladder 3")).not.toContainText("shows");
});

test("an unreachable member holds a cancel pending until it is back", async ({ drill }) => {
  await order(drill, "Medic 9", "Unreachable");
  await expect(unit(drill, "Medic 9").getByRole("button", { pressed: true })).toBeVisible();
  await order(drill, "Medic 4", "Press");
  await drill.open.filter({ hasText: "EMS Dispatch" }).click();
  await expect(drill.detail).toContainText("1 of 2 · trying Medic 9");
  await drill.press("m");
  await expect(drill.detail.getByRole("row").nth(1)).toContainText(
    /Medic 9.*Retrying: unavailable/,
  );

  await drill.banner.hover();
  for (const key of ["c", "2", "Enter"]) await drill.press(key);
  await expect(drill.closed).toContainText(["Cancel pending"]);
  await order(drill, "Medic 9", "Unreachable");
  await expect(drill.closed).toContainText(["Cancel confirmed"]);
});

test("an unreadable alert and a failed core both show", async ({ drill }) => {
  await drill.button("Unreadable alert").click();
  await expect(drill.open).toContainText(["Engine 12", "Medic 4", /No group.*Refused/]);
  await drill.button("1 message rejected").click();
  await expect(drill.dialog).toContainText("is encrypted");
  await drill.press("Escape");

  await drill.button("Fail the core").click();
  await expect(drill.health).toContainText(/MCPTT core down for .*503/);
  await drill.button("Restore the core").click();
  await expect(drill.health).toContainText(/MCPTT core \d+ ms/);
});

test("units drive in and out of an adhoc alert on the map", async ({ drill }) => {
  await drill.button("Adhoc groups (1)").click();
  await expect(drill.detail).toContainText(/Adhoc alert.*Medic 4.*Second crew needed/);
  await expect(drill.map.locator("path.boundary")).toHaveCount(1);

  const participant = (name) => drill.map.locator(".pin.participant").filter({ hasText: name });
  await expect(participant("Medic 9")).toHaveCount(1);
  await expect(drill.detail.getByRole("row", { name: /Medic 9/ })).toContainText(
    /tagged medic, \d+ m away.*Reached/,
  );
  await expect(unit(drill, "Medic 9")).toContainText("shows Medic 4");
  await expect(participant("Medic 9")).toHaveCount(0);
  await expect(drill.detail.getByRole("row", { name: /Medic 9/ })).toContainText(/Came .*, left /);
  await expect(unit(drill, "Medic 9")).not.toContainText("shows Medic 4");
});

test("radios on all three links raise alerts, and are told of others", async ({ drill }) => {
  await expect(drill.health).toContainText(
    /DMR · 1 repeater.*P25 · gateway listening.*TETRA · registered/,
  );
  await expect(drill.detail).toContainText("Sent to DMR talkgroup 9");
  await expect(unit(drill, "Pump 8")).toContainText("shows EMERGENCY Engine 12 at 51.507");

  for (const [name, radio, colleague] of [
    ["Pump 8", "DMR radio 2345678", "Ladder 3"],
    ["Medic 21", "TETRA radio 3000021", "Medic 4"],
    ["Patrol 44", "P25 radio 1001", "Patrol 18"],
  ]) {
    await order(drill, name, "Press");
    await drill.open.filter({ hasText: name }).click();
    await expect(drill.detail).toContainText(new RegExp(`${radio}.*Position51\\.5`));
    await expect(unit(drill, colleague)).toContainText(name);
  }
  await order(drill, "Patrol 44", "Cancel");
  await expect(drill.detail).toContainText("Cancelled by Patrol 44");
  await order(drill, "Medic 9", "Press");
  await expect(unit(drill, "Medic 21")).toContainText("shows EMERGENCY Medic 9");
  await order(drill, "Patrol 18", "Press");
  await expect(unit(drill, "Patrol 44")).toContainText("shows alarm: Patrol 18");
});

test("handsets that ring, decline or answer late are still told", async ({ drill }) => {
  await order(drill, "Ladder 3", "Call");
  await expect(unit(drill, "Engine 7")).toContainText("emergency");
  await expect(unit(drill, "Engine 7")).not.toContainText("in an emergency call");
  await order(drill, "Patrol 18", "Press");
  await expect(unit(drill, "Patrol 31")).toContainText("shows Patrol 18");
  await expect(unit(drill, "Tanker 2")).toContainText("in an emergency call", { timeout: 20_000 });
});

test("a unit makes an emergency call and is heard, until it is ended", async ({ drill }) => {
  await order(drill, "Ladder 3", "Call");
  await drill.button("Emergencies (1)").click();
  await expect(drill.emergency).toContainText(/Started by Ladder 3.*Up, with/);
  await expect(drill.page.getByRole("region", { name: "Call" })).toContainText(
    "Ladder 3 is talking",
  );
  await expect(unit(drill, "Engine 12")).toContainText("in an emergency call");
  for (const key of ["e", "3", "Enter"]) await drill.press(key);
  await expect(drill.closed).toContainText(["End confirmed"]);
  await expect(unit(drill, "Engine 12")).not.toContainText("emergency");
});
