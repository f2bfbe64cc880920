import { readFileSync } from "node:fs";

import { Core, user } from "./core";
import { expect, PASSWORD, signIn, test } from "./fixtures";

const NORTH = "sip:north@groups.example.org";

async function fillIn({ dialog }, fields, submit = "Save") {
  for (const [label, value] of Object.entries(fields))
    await dialog.getByLabel(label, { exact: true }).fill(value);
  await dialog.getByRole("button", { name: submit, exact: true }).click();
  await expect(dialog).toBeHidden();
}

test("from an empty install to a first test alert, with no file edited", async ({
  unstarted,
  openPage,
}) => {
  await unstarted.start();
  const desk = await openPage();
  const { page, button } = desk;
  await page.getByLabel("Name").fill("Root");
  await page.getByLabel("Password", { exact: true }).fill(PASSWORD);
  await page.getByLabel("Password again").fill("another horse");
  await button("Create the admin").click();
  await expect(page.getByText("The two passwords differ")).toBeVisible();
  await page.getByLabel("Password again").fill(PASSWORD);
  await button("Create the admin").click();
  await button("Set Tocsin up").click();

  const core = await new Core().start();
  core.socket.unref();
  await button("Name the core and the radio systems").click();
  await page.getByLabel("Core", { exact: true }).fill("our core");
  await button("Save and restart the engine").click();
  await expect(page.getByText("is not an address such as")).toBeVisible();
  await page.getByLabel("Core", { exact: true }).fill(`udp://127.0.0.1:${core.port}`);
  await button("+ Gateway").click();
  await page.getByLabel("System", { exact: true }).fill("p25");
  await button("Save and restart the engine").click();
  await expect(page.getByText("Saved, and in use.")).toBeVisible();
  await expect(desk.health).toContainText("P25 down");

  await button("Groups").click();
  await button("Add a group").click();
  await fillIn(desk, { Identity: NORTH, Name: "North" });
  for (const name of ["medic4", "medic9"]) {
    await button("Users").click();
    await button("Add a user").click();
    await fillIn(desk, { Identity: user(name), Name: name.toUpperCase() });
    await button("Members").click();
    await button("Add a member").click();
    await fillIn(desk, { Group: NORTH, User: user(name) });
  }
  await button("Operators").click();
  await button("Add an operator").click();
  await fillIn(desk, { Name: "Desk 1", Password: PASSWORD }, "Add");

  await button("Start").click();
  await expect(page.getByText("to do", { exact: true })).toHaveCount(1);
  await button("Raise a test alert…").click();
  await fillIn(desk, {}, "Raise the alert");
  await expect(desk.detail).toContainText("This is a test, raised by Root");
  await expect(desk.detail).toContainText("1 of 1");
  expect(core.told).toContain("medic9 true");
  await expect.poll(desk.tone).toBe(1.5);

  await button("Sign out").click();
  await desk.dialog.getByRole("button", { name: "Sign out" }).click();
  await expect(button("Sign in")).toBeVisible();
  await signIn(desk, "Desk 1", "wrong horse");
  await expect(page.getByText("The name or the password is wrong")).toBeVisible();
  await signIn(desk, "Desk 1", PASSWORD);
  await expect(button("Admin")).toHaveAttribute("title", "This needs the admin role");
});

test("an import with errors names row and cause, and the corrected file goes in", async ({
  openDesk,
}) => {
  const { page, button } = await openDesk("Root", "admin");
  const choose = (text) =>
    page.getByLabel("Files").setInputFiles({
      name: "crew.csv",
      mimeType: "text/csv",
      buffer: Buffer.from(text, "latin1"),
    });
  const details = page.getByRole("list", { name: "Details" });
  await button("Admin").click();
  await button("Import").click();

  await choose("Crew list\nID;Name;Rights;Radio\nr5;R\x8Egion 5;fly;\nr6;Rescue 6;;dmr");
  await expect(details).toContainText("crew.csv, row 3: the text is not UTF-8");
  await page.getByLabel("Encoding").selectOption("Western European");
  await expect(details.getByRole("listitem")).toContainText([
    'row 3: rights: "fly" is not a right',
    'row 4: radio: "dmr" is not a system',
  ]);
  await expect(button("Import these changes")).toBeDisabled();

  await choose(`id;name\nr5;Région 5\n${user("chief")};Chief`);
  await expect(page.getByText("Preview. users: 1 added, 1 changed, 0 removed")).toBeVisible();
  await expect(details).toContainText("name from “Battalion 1” to “Chief”");
  await button("Import these changes").click();
  await expect(page.getByText("Imported.")).toBeVisible();

  await button("Users").click();
  await page.getByLabel("Search").fill("région 5");
  await expect(page.getByRole("row")).toHaveCount(2);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    button("Export CSV").click(),
  ]);
  expect(readFileSync(await download.path(), "utf8")).toContain('"r5","Région 5"');
  await button("Changes").click();
  await expect(page.getByRole("row").nth(1)).toContainText("RootDirectory imported from crew.csv");
});

test("an entry is edited and removed, and a token issued and revoked", async ({
  tocsin,
  openDesk,
}) => {
  const desk = await openDesk("Root", "admin");
  const { page, button } = desk;
  await button("Admin").click();
  await button("Radios").click();
  await button("Edit Engine 12").click();
  await fillIn(desk, { Radio: "p25:7" });
  await expect(page.getByRole("table")).toContainText("p25:7");
  await button("Members").click();
  await button("Remove Medic 9 in Fireground North").click();
  await fillIn(desk, {}, "Remove");
  expect(await tocsin.raise("medic9")).toBe(403);

  await button("Tokens").click();
  await button("Issue a token").click();
  await fillIn(desk, { Name: "AVL" }, "Issue");
  const headers = { Authorization: `Bearer ${await page.locator("code").textContent()}` };
  const report = async () =>
    (await fetch(`${tocsin.url}/api/positions`, { method: "POST", headers, body: "[]" })).status;
  expect(await report()).toBe(200);
  await button("Revoke AVL").click();
  await fillIn(desk, {}, "Revoke");
  expect(await report()).toBe(401);
});
