import { user } from "./core";
import { ALERT_TONE, expect, QUIET, test } from "./fixtures";

const emergencyCall = (alert) => ({ "emergency-ind": true, "alert-ind": alert });

test("a supervisor ends an emergency, and a dispatcher cannot", async ({ tocsin, openDesk }) => {
  const [desk, boss] = [await openDesk("Desk 1"), await openDesk("Sup 1", "supervisor")];
  expect(await tocsin.join("medic9")).toBe(200);
  expect(await tocsin.join("medic4", emergencyCall(false))).toBe(200);

  await expect(desk.banner).toContainText(/1 unacknowledged.*call by Medic 4/);
  await expect.poll(desk.tone).toBe(ALERT_TONE);
  await desk.press("u");
  await expect(desk.emergency).toContainText(
    /Fireground North.*Medic 4.*Up, with 2 in it.*None.*3 of 3/,
  );
  await expect(desk.page.getByRole("list", { name: "In the call" })).toContainText("Medic 9");
  await desk.press("a");
  await expect.poll(boss.tone).toBe(QUIET);
  await expect(desk.banner).toContainText("1 emergency in progress, all acknowledged");
  await expect(desk.button("End emergency…")).toBeDisabled();
  await expect(desk.button("End emergency…")).toHaveAttribute("title", /supervisor role/);

  await tocsin.raise("medic4");
  await boss.button("Emergencies (1)").click();
  await expect(boss.emergency).toContainText("Open alertsMedic 4");
  await boss.press("e");
  await expect(boss.dialog).toContainText(
    /End the emergency of Medic 4 in Fireground North.*stay open: Medic 4/,
  );
  for (const key of ["2", "Enter"]) await boss.press(key);
  await expect(desk.closed).toContainText(["End confirmed"]);
  await expect(desk.emergency).toContainText(/Open alertsMedic 4.*by Sup 1 · Resolved.*4 of 4/);
  expect(tocsin.core.emergencies.filter((line) => line.endsWith("false")).sort()).toEqual([
    "chief MESSAGE false",
    "medic4 re-INVITE false",
    "medic9 re-INVITE false",
    "patrol31 MESSAGE false",
  ]);
  await desk.emergency.getByRole("button", { name: "Medic 4" }).click();
  await expect(desk.open).toContainText([/Medic 4.*New/]);
});

test("an emergency outlives a restart, and ends with its alerts", async ({ tocsin, openDesk }) => {
  const boss = await openDesk("Sup 1", "supervisor");
  await tocsin.join("medic4", emergencyCall(true));
  await tocsin.stop("SIGKILL");
  await tocsin.start();
  await boss.button("Emergencies (1)").click();
  await expect(boss.emergency).toContainText("Ended when Tocsin restarted. The emergency goes on.");

  tocsin.core.status = 480;
  for (const key of ["e", "3", "4"]) await boss.press(key);
  await expect(boss.dialog).toContainText("Alerts that are cancelled: Medic 4");
  await boss.press("Enter");
  await expect(boss.closed).toContainText(["End pending"]);
  tocsin.core.status = 200;
  await expect(boss.closed).toContainText(["End confirmed"]);
  await expect(boss.banner).toContainText("No open alerts");
});

test("an end that another system refuses is shown, and can be made here", async ({
  tocsin,
  openDesk,
}) => {
  const boss = await openDesk("Sup 1", "supervisor");
  const params = {
    "mcptt-request-uri": user("engine12"),
    "mcptt-calling-group-id": "sip:central@groups.example.org",
    "mcptt-calling-user-id": user("patrol31"),
    "emergency-ind": true,
  };
  expect(await tocsin.core.send(tocsin.sipPort, params, "participating")).toBe(200);
  await boss.button("Emergencies (1)").click();
  await boss.press("a");
  await expect(boss.board).toContainText(["Acknowledged by Sup 1"]);

  tocsin.core.status = 403;
  for (const key of ["e", "2", "Enter"]) await boss.press(key);
  await expect(boss.board).toContainText([/Police Central.*End refused/]);
  await expect(boss.dialog).toBeHidden();
  for (const key of ["l", "2", "Enter"]) await boss.press(key);
  await expect(boss.closed).toContainText(["Ended here only"]);
});

test("each member's delivery is shown, and kept in the history", async ({ tocsin, openDesk }) => {
  const boss = await openDesk("Sup 1", "supervisor");
  tocsin.core.status = 480;
  await tocsin.join("medic4", emergencyCall(false));
  await boss.button("Emergencies (1)").click();
  await boss.press("m");
  const medic = boss.page.getByRole("row", { name: /Medic 9/ });
  await expect(medic).toContainText("Retrying: unavailable (480)");
  tocsin.core.status = 200;
  await expect(medic).toContainText("Reached");

  for (const key of ["e", "2", "Enter"]) await boss.press(key);
  await expect(boss.closed).toContainText(["End confirmed"]);
  await expect(medic).toContainText(/Reached.*Reached/);
  await boss.button("History").click();
  await boss.page.getByLabel("Show").selectOption("Emergencies");
  await boss.page.getByTitle("Open its report").click();
  await expect(boss.page.getByRole("region", { name: "Report" })).toContainText(
    /4 of 4.*MemberEmergencyEnd.*Medic 9.*\d/,
  );
});
