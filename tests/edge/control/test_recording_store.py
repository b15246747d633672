from stresswave.control.recording_store import RecordingStore

LONG = "x" * 60


def test_a_device_lists_its_own_files_under_any_name_that_it_has_given_them(tmp_path):
    def listed(device):
        store = RecordingStore(tmp_path, tmp_path / "devices" / device, lambda: None)
        return {file["name"].removesuffix("_0001_20260310T120000Z.bdf") for file in store.listing()}

    for device in ("pi", "pi_0001", "PI", LONG, LONG[:48]):
        (tmp_path / f"{device}_0001_20260310T120000Z.bdf").touch()
    (tmp_path / "rest.bdf").touch()
    assert listed("pi") == listed("pi-") == {"pi", "rest.bdf"}
    assert listed(LONG) == {LONG, LONG[:48], "rest.bdf"}
    (tmp_path / "devices" / "pi").mkdir(parents=True)
    assert listed("pi-") == {"rest.bdf"}
