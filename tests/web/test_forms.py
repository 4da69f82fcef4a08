"""What the console's forms send, without a browser."""

import re
from html.parser import HTMLParser
from urllib.parse import urlencode

import pytest
import tomli_w

from palletwise.intake import examples
from palletwise.intake.studies import KINDS, as_keys, likeliest_kind
from palletwise.intake.study_file import StudyFile, parse_study
from palletwise.intake.survey import KINDS as TABLES
from palletwise.tables.names import unit_named
from palletwise.tables.reader import Reader
from palletwise.web.console import routes, surveys
from palletwise.web.console.mapping import Mapped, Written
from palletwise.web.console.shelf import Upload
from palletwise.web.console.study_form import Form
from palletwise.web.console.study_keys import keys_of
from palletwise.workflows import jobs
from tests.lanes.site import Site, corridor
from tests.web.doors import RACKS

STUDIES = examples.study_kinds()
ODD = (
    "",
    "x",
    "-1",
    "1e999",
    "2147483648",
    "../../README.md",
    "\0",
    "é" * 300,
    "{}",
    '{"upload": "a"}',
)


class Untouched(HTMLParser):
    """What a browser would send of a study's form."""

    def __init__(self, html):
        super().__init__()
        self.sent, self._menu, self._chosen, self._off = {}, None, False, []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag in ("template", "fieldset"):
            self._off.append(tag == "template" or "disabled" in given)
        self._chosen = tag == "option" and "selected" in given
        self._menu = given.get("name") if tag == "select" else self._menu
        is_sent = given.get("type") != "checkbox" or "checked" in given
        if tag == "input" and "name" in given and is_sent and not any(self._off):
            self.sent[given["name"]] = given.get("value", "")

    def handle_endtag(self, tag):
        if tag in ("template", "fieldset"):
            self._off.pop()

    def handle_data(self, text):
        if self._chosen and self._menu and not any(self._off):
            self.sent[self._menu], self._chosen = text, False


def message(kind, keys):
    source = Written("study.toml", tomli_w.dumps(keys))
    return StudyFile(Reader(), source, KINDS[kind].message, str, list(KINDS[kind].files)).study


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_an_untouched_form_submits_the_study_that_the_command_would(everything, name):
    def submitted(query):
        form = Untouched(everything.web.send(f"/design/study?{query}").text).sent
        job = everything.web.call("/design/submit", form)["go"].partition("job=")[2]
        everything.web.call("/design/cancel", {"job": job, "confirmed": "cancel"})
        return job, getattr(jobs.study_of(everything.client, jobs.full_name(job)), STUDIES[name])

    wanted = KINDS[STUDIES[name]].read(*examples.study(name)).study
    job, study = submitted(f"example={name}")
    assert study == wanted
    assert submitted(f"job={job}")[1] == wanted


def test_each_examples_kind_is_found_from_its_keys_alone():
    assert len(STUDIES) == len(
        [it for it in examples.FOLDER.iterdir() if (it / "study.toml").is_file()]
    )
    for name, kind in STUDIES.items():
        assert likeliest_kind(parse_study(examples.study(name)[1], print)) == kind


def test_a_study_as_keys_reads_back_as_itself():
    for name, kind in STUDIES.items():
        study = KINDS[kind].read(*examples.study(name)).study
        assert message(kind, as_keys(study)) == study


def test_the_gap_that_a_removed_entry_leaves_is_closed_and_an_empty_section_stays():
    filled = {"layouts[7].bays": "3", "layouts[2]": "empty", "layouts[4].name": " ", "vehicles": ""}
    keys = keys_of(filled, {}, KINDS["simulate"].message.DESCRIPTOR, {})
    assert keys == {"layouts": [{}, {"bays": 3}]}


@pytest.mark.parametrize("kind", KINDS)
def test_a_default_in_the_form_is_a_number(kind):
    def defaults(entries):
        for entry in entries:
            yield from [entry.default] * bool(entry.default)
            yield from defaults([*entry.inner, *filter(None, [entry.blank])])

    found = list(defaults(Form({}, {}).entries(KINDS[kind].message.DESCRIPTOR, {})))
    assert found
    assert all(re.fullmatch(r"-?\d+(,\d{3})*(\.\d+)?", it) for it in found)


@pytest.mark.parametrize("table", TABLES)
def test_each_column_has_a_menu_entry_that_the_reader_knows(table, tmp_path):
    columns = TABLES[table].form.with_units
    menu = list(surveys._menu(columns))
    for column in columns:
        own = [it.value for it in menu if it.column == column.shown_name]
        assert own
        assert None not in [unit_named(value, column) for value in own]
    (path := tmp_path / "t").write_text(
        ",".join(it.name for it in columns) + "\n" + "1," * (len(columns) - 1) + "1\n"
    )
    html = surveys.surveyed(Mapped(Upload("t.csv", "t.csv", path), table), None, "", False)["html"]
    assert html.count("data-header=") >= len(columns) - 2  # a date may belong to a time


@pytest.mark.slow
def test_each_upload_is_read_by_its_own_settings(web, site_name):
    slots = web.upload("slots.csv", "slot;height_m\nA;1,200\n", decimal="comma")
    stock = "Größe;sku;slot\n1,100;K;A\n".encode("cp850")
    stock = web.upload(
        "stock.csv", stock, decimal="point", encoding="cp850", **{"column:height_mm": "Größe"}
    )
    web.call("/racks/load", {"site": site_name, "slots": slots, "stock": stock})
    site = {"site": site_name}
    assert web.call(RACKS + "ListSlots", site)["slots"][0]["height_mm"] == 1200
    assert web.call(RACKS + "ListStock", site)["pallets"][0]["height_mm"] == 1100


@pytest.mark.slow
def test_no_request_reaches_a_file_of_the_server_and_no_answer_names_one(everything, tmp_path):
    web, folder = everything.web, str(everything.web.door.new_file().parent)
    (secret := tmp_path / "secret.csv").write_text("sku,height_mm\nSECRET,1\n")
    study = web.upload(
        "../s.toml", f'[flows]\nskus_table = "{secret}"\n[target]\nmean_wait_s = 9\n'
    )
    upload = web.call("/design/open", {"study": study})["go"].partition("upload=")[2]
    example = {"example": "block-fleet"}
    for answer in (
        web.send("/design/submit", {"upload": upload, "key:flows.skus_table": str(secret)}),
        web.send("/design/submit", {"upload": upload, "bundled:flows.skus_table": str(secret)}),
        web.send("/design/submit", example | {"bundled:flows.skus_table": f"{'../' * 20}{secret}"}),
        web.send("/design/submit", {"example": "areas-paper", "key:articles": str(secret)}),
        web.send(f"/design/study?example={tmp_path}"),
        web.send("/files/survey", {"file": f'{{"upload": "{secret}"}}'}),
        web.send("/static/..%2Froutes.py"),
        web.send("/racks/load", {"site": "a", "slots": web.upload("/etc/x.csv", "nothing")}),
    ):
        assert answer.status in (400, 404)
        assert not any(word in answer.text for word in ("SECRET", folder, "/etc/"))


@pytest.mark.slow
def test_odd_values_in_any_form_or_link_get_a_refusal_and_never_a_fault(everything):
    web = everything.web
    web.call("/example", {})
    job = web.call("/google.longrunning.Operations/ListOperations", {})["operations"][0]["name"]
    sound = {
        "site": "example",
        "job": job,
        "first": job,
        "example": "racks-design",
        "ways": "putaway",
    }
    names = [
        "site",
        "find",
        "from",
        "after",
        "vehicle",
        "task",
        "lane",
        "path",
        "point",
        "plan",
        "job",
        "second",
        "view",
        "example",
        "upload",
        "height_mm",
        "weight_kg",
        "sku",
        "pallets",
        "slots",
        "slot",
        "hold",
        "reason",
        "ways",
        "end",
        "place",
        "table",
        "file",
        "study",
        "design",
        "request_id",
        "token",
        "key:rack",
        "key:rack.spacing",
        "key:banks[0].count",
        "key:rack[1].x",
        "file:x",
        "key:pallets.height_mm.empirical.values",
        "file:pallets.table:stays",
        "time_zone",
    ]
    skipped = "/example", "/shuttle/example", "/files/upload"
    for path in (
        it for it in routes.PAGES | routes.QUESTIONS | routes.CHANGES if it not in skipped
    ):
        for i, name in enumerate(names):
            for value in ODD[i % 2 :: 2]:
                fields = sound | {name: value}
                if path in routes.PAGES:
                    answer = web.send(f"{path}?{urlencode(fields)}")
                else:
                    answer = web.send(path, fields)
                assert answer.status < 500, (path, name, value)


@pytest.mark.slow
def test_a_task_that_goes_on_while_its_question_is_open_is_asked_about_again(
    web, server, site_name
):
    hall = Site(server, site_name, corridor([2]))
    task = hall.store("A")
    form = {"site": site_name, "task": task.task_id, "end": "failed"}
    first = web.send("/lanes/resolve", form).json["ask"]
    hall.call("PickUp", task_id=task.task_id)
    second = web.send("/lanes/resolve", form | {"confirmed": first["key"]}).json["ask"]
    assert ("stays" in first["detail"], "leaves the stock" in second["detail"]) == (True, True)
    form["request_id"] = "once"
    done = web.call("/lanes/resolve", form | {"confirmed": second["key"]})
    assert web.call("/lanes/resolve", form) == done


@pytest.mark.slow
def test_the_panel_shows_only_what_exists_and_finds_stock(web, server, site_name):
    hall = Site(server, site_name, corridor([1]))
    [stored] = hall.stored("A")
    hall.store("B")
    hall.fetch("C")
    for kind in "lane", "path", "point", "vehicle", "task":
        assert "is named “NOPE”" in web.send(f"/lanes/site?site={site_name}&{kind}=NOPE").text
    assert f"lane={stored}" in web.send(f"/lanes/site?site={site_name}&task=A").text
    page = web.send(f"/lanes/site?site={site_name}").text
    assert "1 task is waiting for room in a lane." in page
    assert "1 task is waiting for stock." in page


@pytest.mark.slow
def test_a_pallet_at_the_overflow_point_leads_to_that_point(web, server, site_name):
    Site(server, site_name, corridor([1], overflow=True)).stored("A", "B")
    page = web.send(f"/lanes/site?site={site_name}&lane=PILE").text
    assert ("In stock at PILE" in page, ">P2<" in page) == (True, True)


@pytest.mark.slow
def test_a_fleet_study_offers_only_the_run_that_has_the_floor(everything, site_name):
    study = KINDS["fleet"].read(*examples.study("block-fleet")).study
    job = jobs.submit(everything.client, study, "fleet").name
    assert len(jobs.wait(everything.client, job).curve) > 1
    menu = everything.web.send(f"/design/job?job={job}").text.partition('name="design"')[2]
    [choice] = re.findall(r'<option value="(\d+)"', menu)
    everything.web.call("/design/load", {"job": job, "design": choice, "site": site_name})
    assert ">Layout<" in everything.web.send(f"/design/compare?first={job}&second={job}").text
    for _ in "12":  # the second is a retry
        everything.web.call("/design/delete", {"job": job, "confirmed": "delete"})
