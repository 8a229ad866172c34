{
	"patcher": {
		"fileversion": 1,
		"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
		"classnamespace": "box",
		"rect": [60.0, 90.0, 630.0, 470.0],
		"default_fontsize": 12.0,
		"default_fontname": "Arial",
		"boxes": [
			{"box": {"id": "obj-1", "maxclass": "comment", "text": "A small flute. Inlets: how hard it is blown from 0 to 1 and a MIDI pitch. A soft breath gives mostly air. A hard one gives a full and bright tone.", "linecount": 2, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 15.0, 546.0, 34.0]}},
			{"box": {"id": "obj-2", "maxclass": "inlet", "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 67.0, 30.0, 30.0], "outlettype": [""], "index": 1}},
			{"box": {"id": "obj-3", "maxclass": "newobj", "text": "pack 0. 20", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 110.0, 75.0, 22.0], "outlettype": [""]}},
			{"box": {"id": "obj-4", "maxclass": "newobj", "text": "line~", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 140.0, 43.0, 22.0], "outlettype": ["signal", "bang"]}},
			{"box": {"id": "obj-5", "maxclass": "newobj", "text": "*~", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 205.0, 32.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-6", "maxclass": "newobj", "text": "*~ 0.16", "numinlets": 2, "numoutlets": 1, "patching_rect": [240.0, 205.0, 56.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-7", "maxclass": "inlet", "numinlets": 0, "numoutlets": 1, "patching_rect": [140.0, 67.0, 30.0, 30.0], "outlettype": [""], "index": 2}},
			{"box": {"id": "obj-8", "maxclass": "newobj", "text": "breathd.voice~", "numinlets": 2, "numoutlets": 1, "patching_rect": [140.0, 250.0, 100.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-9", "maxclass": "newobj", "text": "*~", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 300.0, 32.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-10", "maxclass": "newobj", "text": "mtof", "numinlets": 1, "numoutlets": 1, "patching_rect": [410.0, 140.0, 37.0, 22.0], "outlettype": [""]}},
			{"box": {"id": "obj-11", "maxclass": "newobj", "text": "* 2.", "numinlets": 2, "numoutlets": 1, "patching_rect": [410.0, 170.0, 37.0, 22.0], "outlettype": [""]}},
			{"box": {"id": "obj-12", "maxclass": "newobj", "text": "noise~", "numinlets": 1, "numoutlets": 1, "patching_rect": [340.0, 210.0, 49.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-13", "maxclass": "newobj", "text": "reson~ 1. 1200. 5.", "numinlets": 4, "numoutlets": 1, "patching_rect": [340.0, 250.0, 125.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-14", "maxclass": "newobj", "text": "*~ 0.5", "numinlets": 2, "numoutlets": 1, "patching_rect": [340.0, 285.0, 49.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-15", "maxclass": "newobj", "text": "*~", "numinlets": 2, "numoutlets": 1, "patching_rect": [310.0, 335.0, 32.0, 22.0], "outlettype": ["signal"]}},
			{"box": {"id": "obj-16", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 390.0, 30.0, 30.0], "index": 1}}
		],
		"lines": [
			{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
			{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 0]}},
			{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
			{"patchline": {"source": ["obj-5", 0], "destination": ["obj-9", 0]}},
			{"patchline": {"source": ["obj-9", 0], "destination": ["obj-16", 0]}},
			{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 1]}},
			{"patchline": {"source": ["obj-4", 0], "destination": ["obj-6", 0]}},
			{"patchline": {"source": ["obj-6", 0], "destination": ["obj-8", 1]}},
			{"patchline": {"source": ["obj-7", 0], "destination": ["obj-8", 0]}},
			{"patchline": {"source": ["obj-8", 0], "destination": ["obj-9", 1]}},
			{"patchline": {"source": ["obj-7", 0], "destination": ["obj-10", 0]}},
			{"patchline": {"source": ["obj-10", 0], "destination": ["obj-11", 0]}},
			{"patchline": {"source": ["obj-12", 0], "destination": ["obj-13", 0]}},
			{"patchline": {"source": ["obj-13", 0], "destination": ["obj-14", 0]}},
			{"patchline": {"source": ["obj-14", 0], "destination": ["obj-15", 1]}},
			{"patchline": {"source": ["obj-4", 0], "destination": ["obj-15", 0]}},
			{"patchline": {"source": ["obj-15", 0], "destination": ["obj-16", 0]}},
			{"patchline": {"source": ["obj-11", 0], "destination": ["obj-13", 2]}}
		]
	}
}
