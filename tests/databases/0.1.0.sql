-- A database of release 0.1.0, which was killed with SIGKILL and dumped with `sqlite3 .dump`.
-- The API tokens were then removed, and the SIP core's address replaced by CORE_ADDRESS.
--
-- Its directory is tests/directory and Car 1 (p25:1001, in `central`). In this order:
-- 1. The chief alerts in `north`. Medic 9 then answers 480 to everything, and the chief cancels.
-- 2. Medic 4 alerts in `north`, with a position. A dispatcher later acknowledges it.
-- 3. The outsider raises an adhoc alert for `tag:medic`.
-- 4. Car 1 alerts in `central`, whose controlling function answers 480.
-- 5. Medic 4 joins a chat call in `north`, and Patrol 31 joins it in emergency.
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO _sqlx_migrations VALUES(1,'alerts','2026-12-24 20:32:35',1,X'8d3cb0975fb8761de868fbdffbdf224fdd2136660a21e3552708c364ef068ef6ce5ea85802439231bb48f51732c17d2c',5006698);
INSERT INTO _sqlx_migrations VALUES(2,'adhoc','2026-12-24 20:32:35',1,X'8eb51f27165d0620e56e2f799edee1c8a5c3fc35962eb08f9929e40ce3d7b14ff65fef4e6da3d1b72739cd49178fac36',1461801);
INSERT INTO _sqlx_migrations VALUES(3,'radios','2026-12-24 20:32:35',1,X'13b38694383d78d098cde858979e2285a58e5f2f2dc5f7bfad7a68aec15a42e51ff1e82a2d0d07abeae5d78df3e3cbc7',9139231);
INSERT INTO _sqlx_migrations VALUES(4,'calls','2026-12-24 20:32:35',1,X'11eeeb4d2e6aebb0c6fc0271f686eb9034130b6ffad94967b42b6d54463b8fafbd6cb4a7002bd48e8fba674893c9848a',4393754);
INSERT INTO _sqlx_migrations VALUES(5,'control room','2026-12-24 20:32:35',1,X'61f5c154c39ce54ac0f58b05c66b86c80e84aa2b748cc1fa28b7d3f6736754129cc5aed1c0d0e770bf58835c151fe7d7',11582825);
CREATE TABLE users (
    id           TEXT PRIMARY KEY,
    name         TEXT,
    organisation TEXT,
    radio        TEXT,
    server       TEXT,
    rights       TEXT NOT NULL,
    tags         TEXT NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO users VALUES('sip:cadet@users.example.org','Cadet 1','County Fire',NULL,NULL,'none','');
INSERT INTO users VALUES('sip:car1@users.example.org','Car 1','City Police','p25:1001',NULL,'default','patrol');
INSERT INTO users VALUES('sip:chief@users.example.org','Battalion 1','County Fire',NULL,NULL,'default cancel-group-emergency','fire command');
INSERT INTO users VALUES('sip:engine12@users.example.org','Engine 12','County Fire','dmr:2345678',NULL,'default','fire');
INSERT INTO users VALUES('sip:marshal@users.example.org','Marshal','County Fire',NULL,NULL,'alert cancel-group-emergency','');
INSERT INTO users VALUES('sip:medic4@users.example.org','Medic 4','County EMS',NULL,NULL,'default','medic');
INSERT INTO users VALUES('sip:medic9@users.example.org','Medic 9','County EMS',NULL,NULL,'default','medic');
INSERT INTO users VALUES('sip:outsider@users.example.org','Outsider',NULL,NULL,NULL,'default','');
INSERT INTO users VALUES('sip:patrol31@users.example.org','Patrol 31','Police Région',NULL,'sip:participating@police.example.org','default','police');
INSERT INTO users VALUES('sip:reserve@users.example.org','Reserve 2',NULL,NULL,NULL,'default','fire');
CREATE TABLE groups (
    id                  TEXT PRIMARY KEY,
    name                TEXT,
    controller          TEXT,
    talkgroups          TEXT NOT NULL,
    allows_emergency    INTEGER NOT NULL,
    emergency_timeout_s INTEGER,
    trusted_temporary   INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO "groups" VALUES('sip:central@groups.example.org','Police Central','sip:controlling@mcptt.example.org','p25:102',1,NULL,1);
INSERT INTO "groups" VALUES('sip:north@groups.example.org','Fireground North',NULL,'dmr:9 p25:101',1,NULL,0);
INSERT INTO "groups" VALUES('sip:stores@groups.example.org','Stores',NULL,'',0,600,0);
CREATE TABLE members (
    group_id   TEXT,
    user_id    TEXT,
    membership TEXT NOT NULL,
    PRIMARY KEY (group_id, user_id)
) STRICT, WITHOUT ROWID;
INSERT INTO members VALUES('sip:central@groups.example.org','sip:car1@users.example.org','by-signalling');
INSERT INTO members VALUES('sip:central@groups.example.org','sip:medic4@users.example.org','always-affiliated');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:cadet@users.example.org','by-signalling');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:chief@users.example.org','always-affiliated');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:engine12@users.example.org','always-affiliated');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:marshal@users.example.org','by-signalling');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:medic4@users.example.org','always-affiliated');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:medic9@users.example.org','always-affiliated');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:patrol31@users.example.org','always-affiliated');
INSERT INTO members VALUES('sip:north@groups.example.org','sip:reserve@users.example.org','by-signalling');
INSERT INTO members VALUES('sip:stores@groups.example.org','sip:medic4@users.example.org','always-affiliated');
CREATE TABLE directory_version (
    saved   INTEGER NOT NULL,
    applied INTEGER NOT NULL
) STRICT;
INSERT INTO directory_version VALUES(1,1);
CREATE TABLE affiliations (
    group_id TEXT,
    user_id  TEXT,
    PRIMARY KEY (group_id, user_id)
) STRICT, WITHOUT ROWID;
CREATE TABLE alerts (
    id              INTEGER PRIMARY KEY,
    user_id         TEXT NOT NULL,
    user_name       TEXT NOT NULL,
    organisation    TEXT,
    group_id        TEXT,
    group_name      TEXT,
    raised_at       INTEGER NOT NULL,
    pressed_at      INTEGER NOT NULL,
    presses         INTEGER NOT NULL,
    last_request    TEXT NOT NULL,
    lat             REAL,
    lon             REAL,
    accuracy_m      REAL,
    located_at      INTEGER,
    position_fault  TEXT,
    refusal         TEXT,
    cancelled_at    INTEGER,
    cancelled_by    TEXT,
    cancel_reason   TEXT,
    acknowledged_at INTEGER,
    acknowledged_by TEXT,
    missed          INTEGER NOT NULL,
    revision        INTEGER NOT NULL,
    archived        INTEGER NOT NULL DEFAULT 0
, adhoc_criteria TEXT, adhoc_information TEXT, radio TEXT, remote_controller TEXT, remote_state TEXT, remote_fault TEXT, remote_cancel_by TEXT, remote_cancel_reason TEXT, to_user TEXT, prompt TEXT, first_taken INTEGER) STRICT;
INSERT INTO alerts VALUES(1,'sip:chief@users.example.org','Battalion 1','County Fire','sip:north@groups.example.org','Fireground North',1798144355802,1798144355802,1,'s.MESSAGE_1_bda662c3514b4d90833ac03b8dea2548_b2af2c45_z9hG4bKefe713d30fa34de6af04b8cab2af2c45',NULL,NULL,NULL,NULL,NULL,NULL,1798144356426,'Battalion 1',NULL,NULL,NULL,0,2,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO alerts VALUES(2,'sip:medic4@users.example.org','Medic 4','County EMS','sip:north@groups.example.org','Fireground North',1798144357047,1798144357047,1,'s.MESSAGE_3_07a108b6acbd498aabc6f4b06945ebf2_6f20cdd9_z9hG4bKf245068178c44e1bbd53865b6f20cdd9',51.499995589256286621,-0.10000348091125488281,NULL,1798144357047,NULL,NULL,NULL,NULL,NULL,1798144360216,'dispatcher',0,1,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1798144360216);
INSERT INTO alerts VALUES(3,'sip:outsider@users.example.org','Outsider',NULL,'sip:adhoc-3@iwf.example.org','Adhoc: tag:medic',1798144357673,1798144357673,1,'s.MESSAGE_4_52ccc8d3dc2042bd8208cac86da96138_053c67b5_z9hG4bK2c926d590f724c64842f26d9053c67b5',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,0,1,0,'tag:medic',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO alerts VALUES(4,'sip:car1@users.example.org','Car 1','City Police','sip:central@groups.example.org','Police Central',1798144358315,1798144358315,1,'radio 2026-12-24T20:32:38.315Z 1',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,0,1,0,NULL,NULL,'p25:1001','sip:controlling@mcptt.example.org','confirm-pending','unavailable (480)',NULL,NULL,NULL,NULL,NULL);
CREATE TABLE notices (
    id           INTEGER PRIMARY KEY,
    topic_group  TEXT NOT NULL,
    topic_user   TEXT,
    purpose      TEXT NOT NULL,
    alert        INTEGER,
    info_xml     TEXT NOT NULL,
    location_xml TEXT
, topic_subject TEXT NOT NULL DEFAULT 'alert') STRICT;
INSERT INTO notices VALUES(1,'sip:north@groups.example.org','sip:chief@users.example.org','raise',1,'<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-calling-user-id type="Normal"><mcpttURI>sip:chief@users.example.org</mcpttURI></mcptt-calling-user-id><mcptt-calling-group-id type="Normal"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-calling-group-id><alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind><mc-org>County Fire</mc-org></mcptt-Params></mcpttinfo>',NULL,'alert');
INSERT INTO notices VALUES(3,'sip:north@groups.example.org','sip:chief@users.example.org','cancel',1,'<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-calling-user-id type="Normal"><mcpttURI>sip:chief@users.example.org</mcpttURI></mcptt-calling-user-id><mcptt-calling-group-id type="Normal"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-calling-group-id><alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind></mcptt-Params></mcpttinfo>',NULL,'alert');
INSERT INTO notices VALUES(5,'sip:north@groups.example.org','sip:medic4@users.example.org','raise',2,'<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-calling-user-id type="Normal"><mcpttURI>sip:medic4@users.example.org</mcpttURI></mcptt-calling-user-id><mcptt-calling-group-id type="Normal"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-calling-group-id><alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind><mc-org>County EMS</mc-org></mcptt-Params></mcpttinfo>','<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate><longitude type="Normal"><threebytes>16772555</threebytes></longitude><latitude type="Normal"><threebytes>4800147</threebytes></latitude></CurrentCoordinate></CurrentLocation></Report></location-info>','alert');
INSERT INTO notices VALUES(7,'sip:adhoc-3@iwf.example.org',NULL,'raise',3,'<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-calling-user-id type="Normal"><mcpttURI>sip:outsider@users.example.org</mcpttURI></mcptt-calling-user-id><mcptt-calling-group-id type="Normal"><mcpttURI>sip:adhoc-3@iwf.example.org</mcpttURI></mcptt-calling-group-id><anyExt><adhoc-alert-ind>true</adhoc-alert-ind><call-participants-criterias>tag:medic</call-participants-criterias></anyExt></mcptt-Params></mcpttinfo>',NULL,'adhoc-alert');
INSERT INTO notices VALUES(9,'sip:central@groups.example.org','sip:car1@users.example.org','alert-request',4,'<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-request-uri type="Normal"><mcpttURI>sip:central@groups.example.org</mcpttURI></mcptt-request-uri><mcptt-calling-user-id type="Normal"><mcpttURI>sip:car1@users.example.org</mcpttURI></mcptt-calling-user-id><alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind><mc-org>City Police</mc-org><mcptt-client-id type="Normal"><mcpttString>urn:tocsin:client:sip:car1@users.example.org</mcpttString></mcptt-client-id></mcptt-Params></mcpttinfo>',NULL,'alert');
INSERT INTO notices VALUES(10,'sip:north@groups.example.org',NULL,'emergency-begin',NULL,'<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-calling-user-id type="Normal"><mcpttURI>sip:patrol31@users.example.org</mcpttURI></mcptt-calling-user-id><mcptt-calling-group-id type="Normal"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-calling-group-id><emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind></mcptt-Params></mcpttinfo>',NULL,'emergency');
CREATE TABLE deliveries (
    notice       INTEGER,
    member       TEXT,
    progress     TEXT NOT NULL,
    reached_at   INTEGER,
    give_up_at   INTEGER,
    failures     INTEGER NOT NULL,
    last_failure TEXT,
    PRIMARY KEY (notice, member)
) STRICT, WITHOUT ROWID;
INSERT INTO deliveries VALUES(1,'sip:medic4@users.example.org','delivered',1798144355812,NULL,0,NULL);
INSERT INTO deliveries VALUES(1,'sip:medic9@users.example.org','delivered',1798144355812,NULL,0,NULL);
INSERT INTO deliveries VALUES(1,'sip:patrol31@users.example.org','delivered',1798144355812,NULL,0,NULL);
INSERT INTO deliveries VALUES(3,'sip:medic4@users.example.org','delivered',1798144356429,1798147956426,0,NULL);
INSERT INTO deliveries VALUES(3,'sip:medic9@users.example.org','owed',NULL,1798147956426,3,'unavailable (480)');
INSERT INTO deliveries VALUES(3,'sip:patrol31@users.example.org','delivered',1798144356450,1798147956426,0,NULL);
INSERT INTO deliveries VALUES(5,'sip:chief@users.example.org','delivered',1798144357055,NULL,0,NULL);
INSERT INTO deliveries VALUES(5,'sip:medic9@users.example.org','owed',NULL,NULL,3,'unavailable (480)');
INSERT INTO deliveries VALUES(5,'sip:patrol31@users.example.org','delivered',1798144357077,NULL,0,NULL);
INSERT INTO deliveries VALUES(7,'sip:medic4@users.example.org','delivered',1798144357682,NULL,0,NULL);
INSERT INTO deliveries VALUES(7,'sip:medic9@users.example.org','owed',NULL,NULL,3,'unavailable (480)');
INSERT INTO deliveries VALUES(9,'sip:controlling@mcptt.example.org','owed',NULL,NULL,2,'unavailable (480)');
INSERT INTO deliveries VALUES(10,'sip:chief@users.example.org','delivered',1798144359594,NULL,0,NULL);
INSERT INTO deliveries VALUES(10,'sip:medic4@users.example.org','delivered',1798144359594,NULL,0,NULL);
INSERT INTO deliveries VALUES(10,'sip:medic9@users.example.org','owed',NULL,NULL,2,'unavailable (480)');
CREATE TABLE timeline (
    id    INTEGER PRIMARY KEY,
    at    INTEGER NOT NULL,
    alert INTEGER,
    actor TEXT,
    kind  TEXT NOT NULL,
    text  TEXT NOT NULL
, emergency INTEGER, hash TEXT) STRICT;
INSERT INTO timeline VALUES(1,1798144355411,NULL,NULL,'directory-imported','Directory imported from users.csv: 10 users; groups.csv: 3 groups; members.csv: 11 members (users: 10 added, 0 changed, 0 removed; groups: 3 added, 0 changed, 0 removed; members: 11 added, 0 changed, 0 removed)',NULL,'c418a9822a15c00b182b208fc0a58471e4a50dd5a8a9f50ccf3b8d546fdc81b9');
INSERT INTO timeline VALUES(2,1798144355456,NULL,NULL,'token-issued','Token issued to dispatcher as dispatcher',NULL,'acacc4e014a99c7fe0d3bad0f5793362a51b29c342756ef329f8a1918a9de9e5');
INSERT INTO timeline VALUES(3,1798144355507,NULL,NULL,'token-issued','Token issued to supervisor as supervisor',NULL,'dd5f5d656444ab8cda404c45d6ae0fcbf3dc56608303fdffccd252059f3c4c16');
INSERT INTO timeline VALUES(4,1798144355563,NULL,NULL,'token-issued','Token issued to admin as admin',NULL,'41efa19dff14ee4a078ed0948b0701b084fba4077166b6b09c48e029da9578bd');
INSERT INTO timeline VALUES(5,1798144355687,NULL,NULL,'token-issued','Token issued to gateway as gateway',NULL,'6f0876248c2d5421f690019c57c7b57faa5a8040fdbbcca94e0938b95df85553');
INSERT INTO timeline VALUES(6,1798144355802,1,'sip:chief@users.example.org','raised','Emergency alert from Battalion 1 in Fireground North',NULL,'a2f2148136357789db67f29783f345da1d19bcdd7d0a28fc6c5f29c0b1cb2e93');
INSERT INTO timeline VALUES(7,1798144355802,1,NULL,'radios-untold','1 member on radio not told: their system has no link',NULL,'ebf28d86054c7aef7080f6047d3651f95cf5f4335b91a1162a872efe48395863');
INSERT INTO timeline VALUES(8,1798144355903,1,NULL,'delivery','The alert reached 3 of 3 members in 10 ms',NULL,'573b20ec5f1cd99df2ee35ca38f1afb5662a4874f1f1bfedd489146d1d65e924');
INSERT INTO timeline VALUES(9,1798144356426,1,'sip:chief@users.example.org','cancelled','Cancelled by Battalion 1',NULL,'4ab10ed0b02610f7d63fb86b8e4c1b4ff709ea807ceb382cc6d14ca1dcd25ce7');
INSERT INTO timeline VALUES(10,1798144356527,1,NULL,'delivery','The cancel reached 2 of 3 members in 24 ms; retrying 1',NULL,'468dfb76d218dc375e035f5ff8547307e54ff78877e043584058e51d5aa424dc');
INSERT INTO timeline VALUES(11,1798144357047,2,'sip:medic4@users.example.org','raised','Emergency alert from Medic 4 in Fireground North',NULL,'5edef1ed857954aa0c89ed9b2da64eafd41cb0ebfc45884d3a6848cc60ad26fb');
INSERT INTO timeline VALUES(12,1798144357047,2,NULL,'radios-untold','1 member on radio not told: their system has no link',NULL,'e32792d5488e8d826fcde74108ca18549cc1f8504c19042372195762e9667c65');
INSERT INTO timeline VALUES(13,1798144357154,2,NULL,'delivery','The alert reached 2 of 3 members in 30 ms; retrying 1',NULL,'fdf196d7ca9243c1734bcc58b01bf34522ad3565dcc3d00ec71bfb118dc55b76');
INSERT INTO timeline VALUES(14,1798144357673,3,'sip:outsider@users.example.org','raised','Emergency alert from Outsider in Adhoc: tag:medic',NULL,'8e0f4aad0ce257664b0eb1ece2a08e0316e14bb59c66a9152e6d913e46fd416b');
INSERT INTO timeline VALUES(15,1798144357673,3,NULL,'joined','Joined: Medic 4, Medic 9',NULL,'a7f6e0cf336c8805b92d20f885d541281d4fefb4b50b92b4d860f2dd72c907ea');
INSERT INTO timeline VALUES(16,1798144357774,3,NULL,'delivery','The alert reached 1 of 2 members in 9 ms; retrying 1',NULL,'67e0865de71a4997ed3efb37d9c7bcc06b831d91dd939ca1c4f323d0735a524b');
INSERT INTO timeline VALUES(17,1798144358315,4,'sip:car1@users.example.org','raised','Emergency alert from Car 1 in Police Central',NULL,'a52375ca7646157a235477e08d1de0fa7f5b3f84c25c4fafc2e55d82490745e7');
INSERT INTO timeline VALUES(18,1798144358330,4,NULL,'controller-failed','The system that controls the group did not take the alert: unavailable (480)',NULL,'03f31d489a32080dc8fe64a60971aaf21f9840887c12e336d0a6fe8e886fde07');
INSERT INTO timeline VALUES(19,1798144359559,NULL,'sip:patrol31@users.example.org','emergency-began','Emergency declared by Patrol 31 in Fireground North',1,'aaf480f7b2e6f59e532d37f95130dff2fb2d9a1ad77ee93ffd162afd20ac5268');
INSERT INTO timeline VALUES(20,1798144359660,NULL,NULL,'delivery','The news of the emergency reached 2 of 3 members in 35 ms; retrying 1',1,'13d248fac52e4b92181c2f04a39a7c67292f3dee1bd3b64e5670ebfe966099e3');
INSERT INTO timeline VALUES(21,1798144360216,2,'dispatcher','acknowledged','Acknowledged by dispatcher',NULL,'9b8bd8a588f99c98690cd5682bd1acffcfddcaab844a214b8b6f8d42ed5c88f8');
CREATE TABLE operators (
    name          TEXT PRIMARY KEY COLLATE NOCASE,
    role          TEXT NOT NULL,
    password_hash TEXT NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE tokens (
    digest     TEXT PRIMARY KEY,
    name       TEXT NOT NULL,
    role       TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE sign_ins (
    digest   TEXT PRIMARY KEY,
    operator TEXT NOT NULL COLLATE NOCASE,
    used_at  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE participations (
    alert     INTEGER,
    user_id   TEXT,
    joined_at INTEGER NOT NULL,
    left_at   INTEGER,
    why       TEXT NOT NULL,
    PRIMARY KEY (alert, user_id)
) STRICT, WITHOUT ROWID;
INSERT INTO participations VALUES(3,'sip:medic4@users.example.org',1798144357673,NULL,'tagged medic');
INSERT INTO participations VALUES(3,'sip:medic9@users.example.org',1798144357673,NULL,'tagged medic');
CREATE TABLE positions (
    user_id    TEXT PRIMARY KEY,
    lat        REAL NOT NULL,
    lon        REAL NOT NULL,
    accuracy_m REAL,
    at         INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO positions VALUES('sip:medic4@users.example.org',51.499995589256286621,-0.10000348091125488281,NULL,1798144357047);
CREATE TABLE criteria (
    name    TEXT,
    version INTEGER,
    rule    TEXT,
    author  TEXT NOT NULL,
    at      INTEGER NOT NULL,
    PRIMARY KEY (name, version)
) STRICT, WITHOUT ROWID;
INSERT INTO criteria VALUES('default',1,'{"any": [{"within_m": 1000}, {"nearest": {"count": 5, "of": {"within_m": 20000}}}, {"tag": "command"}]}','Tocsin',1798144355000);
CREATE TABLE subscriptions (
    group_id  TEXT,
    user_id   TEXT,
    call_id   TEXT NOT NULL,
    local     TEXT NOT NULL,
    remote    TEXT NOT NULL,
    target    TEXT NOT NULL,
    event     TEXT NOT NULL,
    routes    TEXT,
    cseq      INTEGER NOT NULL,
    is_ending INTEGER NOT NULL,
    client    TEXT,
    p_id      TEXT,
    PRIMARY KEY (group_id, user_id)
) STRICT, WITHOUT ROWID;
CREATE TABLE transmissions (
    id        INTEGER PRIMARY KEY,
    system    TEXT NOT NULL,
    talkgroup INTEGER,
    radio     INTEGER,
    signal    TEXT NOT NULL,
    request   TEXT,
    refusal   TEXT,
    alert     INTEGER,
    user_id   TEXT NOT NULL,
    name      TEXT NOT NULL,
    group_id  TEXT,
    lat       REAL,
    lon       REAL,
    at        INTEGER NOT NULL,
    is_sent   INTEGER NOT NULL
, call TEXT) STRICT;
INSERT INTO transmissions VALUES(2,'p25',101,NULL,'cancel',NULL,NULL,1,'sip:chief@users.example.org','Battalion 1','sip:north@groups.example.org',NULL,NULL,1798144356426,0,NULL);
INSERT INTO transmissions VALUES(3,'p25',101,NULL,'alarm',NULL,NULL,2,'sip:medic4@users.example.org','Medic 4','sip:north@groups.example.org',51.499995589256286621,-0.10000348091125488281,1798144357047,0,NULL);
INSERT INTO transmissions VALUES(4,'p25',101,NULL,'emergency',NULL,NULL,NULL,'sip:patrol31@users.example.org','Patrol 31','sip:north@groups.example.org',NULL,NULL,1798144359559,0,NULL);
CREATE TABLE emergencies (
    id              INTEGER PRIMARY KEY,
    group_id        TEXT,
    first_user      TEXT,
    second_user     TEXT,
    name            TEXT NOT NULL,
    condition       TEXT NOT NULL,
    overrode_peril  INTEGER NOT NULL DEFAULT 0,
    initiator       TEXT NOT NULL,
    initiator_name  TEXT NOT NULL,
    since           INTEGER NOT NULL,
    controller      TEXT,
    state           TEXT NOT NULL,
    declared        TEXT NOT NULL, -- JSON: the state of each user who has declared it
    departed        TEXT NOT NULL DEFAULT '[]',
    call            TEXT NOT NULL DEFAULT 'none',
    ending_by       TEXT,          -- an operator if there is a reason, else a radio's user
    ending_reason   TEXT,
    fault           TEXT,
    ended_at        INTEGER,
    ended_by        TEXT,
    end_reason      TEXT,
    acknowledged_at INTEGER,
    acknowledged_by TEXT,
    missed          INTEGER NOT NULL DEFAULT 0,
    revision        INTEGER NOT NULL DEFAULT 1
, prompt TEXT, first_taken INTEGER) STRICT;
INSERT INTO emergencies VALUES(1,'sip:north@groups.example.org',NULL,NULL,'Fireground North','emergency',0,'sip:patrol31@users.example.org','Patrol 31',1798144359559,NULL,'in-progress','{"sip:patrol31@users.example.org":"granted"}','[]','up',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,0,1,NULL,NULL);
CREATE TABLE dialogs (
    leg      INTEGER PRIMARY KEY,
    call_id  TEXT NOT NULL,
    local    TEXT NOT NULL,
    remote   TEXT NOT NULL,
    target   TEXT NOT NULL,
    routes   TEXT,
    cseq     INTEGER NOT NULL,
    identity TEXT NOT NULL
) STRICT;
INSERT INTO dialogs VALUES(1,'a5c5a3c396df40048856f26a2253c0e7','<sip:controlling@iwf.example.org>;tag=eIkQPPj1','<sip:participating@mcptt.example.org>;tag=9c22d07e','sip:medic4@CORE_ADDRESS',NULL,1,'sip:controlling@iwf.example.org');
INSERT INTO dialogs VALUES(2,'c824db1761064b4e9afd5edc0a3f228e','<sip:controlling@iwf.example.org>;tag=H9bb4UCp','<sip:participating@mcptt.example.org>;tag=e483eda0','sip:patrol31@CORE_ADDRESS',NULL,0,'sip:controlling@iwf.example.org');
CREATE TABLE chain (
    base_id   INTEGER NOT NULL,
    base_hash TEXT NOT NULL,
    last_id   INTEGER NOT NULL,
    last_hash TEXT NOT NULL
) STRICT;
INSERT INTO chain VALUES(0,'',21,'9b8bd8a588f99c98690cd5682bd1acffcfddcaab844a214b8b6f8d42ed5c88f8');
CREATE TABLE removed (
    alert     INTEGER NOT NULL,
    notice    INTEGER NOT NULL,
    emergency INTEGER NOT NULL
) STRICT;
INSERT INTO removed VALUES(0,0,0);
CREATE TABLE webhooks (
    url_digest TEXT PRIMARY KEY,
    delivered  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE allowances (name TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
CREATE INDEX alerts_held ON alerts (id) WHERE NOT archived;
CREATE INDEX notices_by_alert ON notices (alert);
CREATE INDEX notices_passing ON notices (id) WHERE purpose NOT IN ('raise', 'cancel');
CREATE INDEX timeline_by_alert ON timeline (alert);
CREATE INDEX alerts_adhoc ON alerts (id) WHERE adhoc_criteria IS NOT NULL;
CREATE INDEX timeline_by_emergency ON timeline (emergency) WHERE emergency IS NOT NULL;
CREATE INDEX emergencies_on_board ON emergencies (id)
WHERE ended_at IS NULL OR (acknowledged_at IS NULL AND NOT missed);
CREATE INDEX alerts_by_time ON alerts (raised_at, first_taken);
CREATE INDEX emergencies_by_time ON emergencies (since, first_taken);
CREATE VIEW alert_history AS
SELECT id, raised_at, user_id, user_name, organisation, radio, group_id, group_name,
       CASE WHEN refusal IS NOT NULL THEN 'refused'
            WHEN cancelled_at IS NULL THEN 'open'
            ELSE coalesce(cancel_reason, 'cancelled') END AS outcome,
       refusal, presses, lat, lon, first_taken, acknowledged_by,
       cancelled_at AS closed_at, cancelled_by AS closed_by
FROM alerts;
CREATE VIEW emergency_history AS
SELECT id, since AS raised_at, initiator AS user_id, initiator_name AS user_name,
       NULL AS organisation, NULL AS radio, group_id, name AS group_name,
       CASE WHEN ended_at IS NULL THEN 'open' ELSE coalesce(end_reason, 'cancelled') END AS outcome,
       NULL AS refusal, NULL AS presses, NULL AS lat, NULL AS lon, first_taken, acknowledged_by,
       ended_at AS closed_at, ended_by AS closed_by
FROM emergencies;
CREATE INDEX timeline_general ON timeline (id) WHERE alert IS NULL AND emergency IS NULL;
CREATE TRIGGER timeline_keeps_its_words BEFORE UPDATE OF id, at, alert, emergency, actor, kind, text ON timeline
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;
CREATE TRIGGER timeline_keeps_its_seals BEFORE UPDATE OF hash ON timeline WHEN old.hash IS NOT NULL
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;
CREATE TRIGGER timeline_keeps_its_entries BEFORE DELETE ON timeline
WHEN old.id > (SELECT base_id FROM chain)
BEGIN SELECT RAISE(ABORT, 'the timeline is append-only'); END;
COMMIT;
