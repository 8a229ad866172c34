{
	"patcher": {
		"fileversion": 1,
		"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
		"classnamespace": "box",
		"rect": [60.0, 90.0, 1120.0, 680.0],
		"default_fontsize": 12.0,
		"default_fontname": "Arial",
		"boxes": [
			{"box": {"id": "obj-1", "maxclass": "comment", "text": "breathd: breath and heartbeat from the breathd daemon", "fontsize": 20.0, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 15.0, 700.0, 29.0]}},
			{"box": {"id": "obj-2", "maxclass": "comment", "text": "Optional arguments, in either order: a port (7400) and a person's name. See the help patch for a tour.", "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 48.0, 700.0, 20.0]}},
			{"box": {"id": "obj-3", "maxclass": "inlet", "comment": "controls such as /sync; port N; person NAME; daemon HOST PORT", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 90.0, 30.0, 30.0], "outlettype": [""]}},
			{
				"box": {
					"id": "obj-4",
					"maxclass": "newobj",
					"text": "p arguments",
					"numinlets": 0,
					"numoutlets": 1,
					"patching_rect": [90.0, 94.0, 85.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 520.0, 280.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "newobj", "text": "patcherargs", "numinlets": 1, "numoutlets": 2, "patching_rect": [30.0, 20.0, 85.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-2", "maxclass": "newobj", "text": "iter", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 60.0, 41.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-3", "maxclass": "newobj", "text": "route int bang", "numinlets": 3, "numoutlets": 3, "patching_rect": [30.0, 100.0, 219.0, 22.0], "outlettype": ["", "", ""]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "prepend port", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 150.0, 91.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "prepend person", "numinlets": 1, "numoutlets": 1, "patching_rect": [230.0, 150.0, 104.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-6", "maxclass": "outlet", "comment": "port and person messages", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 210.0, 30.0, 30.0]}},
							{"box": {"id": "obj-7", "maxclass": "comment", "text": "A number is the port and a word is the person.", "numinlets": 1, "numoutlets": 0, "patching_rect": [140.0, 20.0, 305.0, 20.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-2", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-6", 0]}},
							{"patchline": {"source": ["obj-3", 2], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}}
						]
					}
				}
			},
			{"box": {"id": "obj-5", "maxclass": "newobj", "text": "route port person daemon", "numinlets": 4, "numoutlets": 4, "patching_rect": [30.0, 145.0, 619.0, 22.0], "outlettype": ["", "", "", ""]}},
			{"box": {"id": "obj-6", "maxclass": "newobj", "text": "prepend port", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 190.0, 91.0, 22.0], "outlettype": [""]}},
			{"box": {"id": "obj-7", "maxclass": "newobj", "text": "udpreceive 7400", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 225.0, 110.0, 22.0], "outlettype": [""]}},
			{
				"box": {
					"id": "obj-8",
					"maxclass": "newobj",
					"text": "p person",
					"numinlets": 2,
					"numoutlets": 1,
					"patching_rect": [30.0, 270.0, 219.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 720.0, 470.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "OSC messages", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "inlet", "comment": "a name, or bang for none", "index": 2, "numinlets": 0, "numoutlets": 1, "patching_rect": [330.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-3", "maxclass": "newobj", "text": "route bang", "numinlets": 2, "numoutlets": 2, "patching_rect": [330.0, 65.0, 120.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "t 1", "numinlets": 1, "numoutlets": 1, "patching_rect": [330.0, 100.0, 34.0, 22.0], "outlettype": ["int"]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "t 2 s", "numinlets": 1, "numoutlets": 2, "patching_rect": [431.0, 100.0, 90.0, 22.0], "outlettype": ["int", ""]}},
							{"box": {"id": "obj-6", "maxclass": "newobj", "text": "sprintf symout ^/%s(/.+)", "numinlets": 1, "numoutlets": 1, "patching_rect": [502.0, 140.0, 167.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-7", "maxclass": "newobj", "text": "prepend re", "numinlets": 1, "numoutlets": 1, "patching_rect": [502.0, 175.0, 79.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-8", "maxclass": "newobj", "text": "gate 2 1", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 175.0, 120.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-9", "maxclass": "newobj", "text": "zl.slice 1", "numinlets": 2, "numoutlets": 2, "patching_rect": [131.0, 215.0, 220.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-10", "maxclass": "newobj", "text": "regexp ^/-(/.+)", "numinlets": 1, "numoutlets": 5, "patching_rect": [131.0, 290.0, 160.0, 22.0], "outlettype": ["", "", "", "", ""]}},
							{"box": {"id": "obj-11", "maxclass": "newobj", "text": "zl.join", "numinlets": 2, "numoutlets": 2, "patching_rect": [166.0, 350.0, 185.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-12", "maxclass": "outlet", "comment": "OSC messages without the name", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 410.0, 30.0, 30.0]}},
							{"box": {"id": "obj-13", "maxclass": "comment", "text": "With the person set to ana, /ana/breath/wave becomes /breath/wave. All other addresses pass unchanged.", "linecount": 3, "numinlets": 1, "numoutlets": 0, "patching_rect": [400.0, 290.0, 280.0, 48.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-8", 1]}},
							{"patchline": {"source": ["obj-8", 0], "destination": ["obj-12", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-8", 0]}},
							{"patchline": {"source": ["obj-3", 1], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-8", 0]}},
							{"patchline": {"source": ["obj-5", 1], "destination": ["obj-6", 0]}},
							{"patchline": {"source": ["obj-6", 0], "destination": ["obj-7", 0]}},
							{"patchline": {"source": ["obj-7", 0], "destination": ["obj-10", 0]}},
							{"patchline": {"source": ["obj-8", 1], "destination": ["obj-9", 0]}},
							{"patchline": {"source": ["obj-9", 0], "destination": ["obj-10", 0]}},
							{"patchline": {"source": ["obj-9", 1], "destination": ["obj-11", 1]}},
							{"patchline": {"source": ["obj-10", 1], "destination": ["obj-11", 0]}},
							{"patchline": {"source": ["obj-11", 0], "destination": ["obj-12", 0]}},
							{"patchline": {"source": ["obj-10", 3], "destination": ["obj-11", 0]}}
						]
					}
				}
			},
			{
				"box": {
					"id": "obj-9",
					"maxclass": "newobj",
					"text": "p send-controls",
					"numinlets": 3,
					"numoutlets": 0,
					"patching_rect": [330.0, 225.0, 319.0, 22.0],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 800.0, 500.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "a name, or bang for none", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "inlet", "comment": "host and port", "index": 2, "numinlets": 0, "numoutlets": 1, "patching_rect": [400.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-3", "maxclass": "inlet", "comment": "controls", "index": 3, "numinlets": 0, "numoutlets": 1, "patching_rect": [620.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "route bang", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 70.0, 100.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "t 1", "numinlets": 1, "numoutlets": 1, "patching_rect": [30.0, 110.0, 34.0, 22.0], "outlettype": ["int"]}},
							{"box": {"id": "obj-6", "maxclass": "newobj", "text": "t 2 s", "numinlets": 1, "numoutlets": 2, "patching_rect": [111.0, 110.0, 70.0, 22.0], "outlettype": ["int", ""]}},
							{"box": {"id": "obj-7", "maxclass": "newobj", "text": "gate 2 1", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 200.0, 119.0, 22.0], "outlettype": ["", ""]}},
							{"box": {"id": "obj-8", "maxclass": "newobj", "text": "tosymbol", "numinlets": 1, "numoutlets": 1, "patching_rect": [130.0, 245.0, 66.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-9", "maxclass": "newobj", "text": "prepend -", "numinlets": 1, "numoutlets": 1, "patching_rect": [130.0, 320.0, 72.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-10", "maxclass": "newobj", "text": "prepend set", "numinlets": 1, "numoutlets": 1, "patching_rect": [220.0, 245.0, 85.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-11", "maxclass": "newobj", "text": "sprintf symout /%s%s", "numinlets": 2, "numoutlets": 1, "patching_rect": [130.0, 355.0, 142.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-12", "maxclass": "newobj", "text": "fromsymbol", "numinlets": 1, "numoutlets": 1, "patching_rect": [130.0, 390.0, 79.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-13", "maxclass": "newobj", "text": "unpack s 0", "numinlets": 1, "numoutlets": 2, "patching_rect": [400.0, 320.0, 119.0, 22.0], "outlettype": ["", "int"]}},
							{"box": {"id": "obj-14", "maxclass": "newobj", "text": "prepend host", "numinlets": 1, "numoutlets": 1, "patching_rect": [400.0, 390.0, 91.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-15", "maxclass": "newobj", "text": "prepend port", "numinlets": 1, "numoutlets": 1, "patching_rect": [500.0, 390.0, 91.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-16", "maxclass": "newobj", "text": "udpsend 127.0.0.1 7410", "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 450.0, 154.0, 22.0]}},
							{"box": {"id": "obj-17", "maxclass": "comment", "text": "Puts the person's name, if any, in front of the address.", "linecount": 2, "numinlets": 1, "numoutlets": 0, "patching_rect": [440.0, 200.0, 220.0, 34.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-7", 0]}},
							{"patchline": {"source": ["obj-7", 0], "destination": ["obj-16", 0]}},
							{"patchline": {"source": ["obj-4", 1], "destination": ["obj-6", 0]}},
							{"patchline": {"source": ["obj-6", 0], "destination": ["obj-7", 0]}},
							{"patchline": {"source": ["obj-6", 1], "destination": ["obj-10", 0]}},
							{"patchline": {"source": ["obj-10", 0], "destination": ["obj-9", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-7", 1]}},
							{"patchline": {"source": ["obj-7", 1], "destination": ["obj-8", 0]}},
							{"patchline": {"source": ["obj-8", 0], "destination": ["obj-9", 0]}},
							{"patchline": {"source": ["obj-9", 0], "destination": ["obj-11", 0]}},
							{"patchline": {"source": ["obj-11", 0], "destination": ["obj-12", 0]}},
							{"patchline": {"source": ["obj-12", 0], "destination": ["obj-16", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-13", 0]}},
							{"patchline": {"source": ["obj-13", 0], "destination": ["obj-14", 0]}},
							{"patchline": {"source": ["obj-14", 0], "destination": ["obj-16", 0]}},
							{"patchline": {"source": ["obj-13", 1], "destination": ["obj-15", 0]}},
							{"patchline": {"source": ["obj-15", 0], "destination": ["obj-16", 0]}}
						]
					}
				}
			},
			{"box": {"id": "obj-10", "maxclass": "comment", "text": "to the daemon's control port", "numinlets": 1, "numoutlets": 0, "patching_rect": [660.0, 225.0, 192.0, 20.0]}},
			{"box": {"id": "obj-11", "maxclass": "newobj", "text": "t l l l", "numinlets": 1, "numoutlets": 3, "patching_rect": [30.0, 315.0, 989.0, 22.0], "outlettype": ["", "", ""]}},
			{
				"box": {
					"id": "obj-12",
					"maxclass": "newobj",
					"text": "p alive",
					"numinlets": 1,
					"numoutlets": 1,
					"patching_rect": [515.0, 355.0, 60.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 620.0, 360.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "OSC messages", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "newobj", "text": "route /breathd/heartbeat /breathd/running", "numinlets": 3, "numoutlets": 3, "patching_rect": [30.0, 70.0, 320.0, 22.0], "outlettype": ["", "", ""]}},
							{"box": {"id": "obj-3", "maxclass": "newobj", "text": "t 1 b", "numinlets": 1, "numoutlets": 2, "patching_rect": [30.0, 110.0, 70.0, 22.0], "outlettype": ["int", "bang"]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "delay 2500", "numinlets": 2, "numoutlets": 1, "patching_rect": [81.0, 150.0, 79.0, 22.0], "outlettype": ["bang"]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "sel 0", "numinlets": 2, "numoutlets": 2, "patching_rect": [180.0, 150.0, 47.0, 22.0], "outlettype": ["bang", ""]}},
							{"box": {"id": "obj-6", "maxclass": "newobj", "text": "loadbang", "numinlets": 1, "numoutlets": 1, "patching_rect": [250.0, 150.0, 66.0, 22.0], "outlettype": ["bang"]}},
							{"box": {"id": "obj-7", "maxclass": "newobj", "text": "t 0", "numinlets": 1, "numoutlets": 1, "patching_rect": [180.0, 200.0, 34.0, 22.0], "outlettype": ["int"]}},
							{"box": {"id": "obj-8", "maxclass": "newobj", "text": "change -1", "numinlets": 1, "numoutlets": 3, "patching_rect": [30.0, 250.0, 72.0, 22.0], "outlettype": ["", "int", "int"]}},
							{"box": {"id": "obj-9", "maxclass": "outlet", "comment": "1 while the daemon runs", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 295.0, 30.0, 30.0]}},
							{"box": {"id": "obj-10", "maxclass": "comment", "text": "The heartbeat comes once a second. Two missed beats or a clean exit give 0.", "linecount": 3, "numinlets": 1, "numoutlets": 0, "patching_rect": [370.0, 70.0, 220.0, 48.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-2", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-8", 0]}},
							{"patchline": {"source": ["obj-8", 0], "destination": ["obj-9", 0]}},
							{"patchline": {"source": ["obj-3", 1], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-7", 0]}},
							{"patchline": {"source": ["obj-7", 0], "destination": ["obj-8", 0]}},
							{"patchline": {"source": ["obj-2", 1], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-7", 0]}},
							{"patchline": {"source": ["obj-6", 0], "destination": ["obj-7", 0]}}
						]
					}
				}
			},
			{"box": {"id": "obj-13", "maxclass": "newobj", "text": "t i i", "numinlets": 1, "numoutlets": 2, "patching_rect": [515.0, 390.0, 404.0, 22.0], "outlettype": ["int", "int"]}},
			{
				"box": {
					"id": "obj-14",
					"maxclass": "newobj",
					"text": "p rest",
					"numinlets": 1,
					"numoutlets": 1,
					"patching_rect": [515.0, 425.0, 53.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 640.0, 220.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "alive", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "newobj", "text": "sel 0", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 70.0, 47.0, 22.0], "outlettype": ["bang", ""]}},
							{"box": {"id": "obj-3", "maxclass": "message", "text": "/breath/wave 0., /breath/phase 0, /breath/bpm 0., /breath/consistency 0., /motion/agitation 0.", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 110.0, 610.0, 22.0], "outlettype": [""]}},
							{"box": {"id": "obj-4", "maxclass": "outlet", "comment": "resting values", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 155.0, 30.0, 30.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-2", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 0]}}
						]
					}
				}
			},
			{"box": {"id": "obj-15", "maxclass": "comment", "text": "at rest when the daemon stops", "numinlets": 1, "numoutlets": 0, "patching_rect": [580.0, 425.0, 198.0, 20.0]}},
			{"box": {"id": "obj-16", "maxclass": "newobj", "text": "route /breath/wave /breath/phase /breath/bpm /breath/consistency /breath/inhales /breath/exhales /motion/agitation /heart/beats", "numinlets": 9, "numoutlets": 9, "patching_rect": [30.0, 480.0, 819.0, 22.0], "outlettype": ["", "", "", "", "", "", "", "", ""]}},
			{"box": {"id": "obj-17", "maxclass": "newobj", "text": "change -1", "numinlets": 1, "numoutlets": 3, "patching_rect": [130.0, 530.0, 72.0, 22.0], "outlettype": ["", "int", "int"]}},
			{
				"box": {
					"id": "obj-18",
					"maxclass": "newobj",
					"text": "p step",
					"numinlets": 1,
					"numoutlets": 1,
					"patching_rect": [430.0, 530.0, 53.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 520.0, 320.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "counter", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "newobj", "text": "change -2", "numinlets": 1, "numoutlets": 3, "patching_rect": [30.0, 70.0, 72.0, 22.0], "outlettype": ["", "int", "int"]}},
							{"box": {"id": "obj-3", "maxclass": "newobj", "text": "t i i", "numinlets": 1, "numoutlets": 2, "patching_rect": [30.0, 105.0, 50.0, 22.0], "outlettype": ["int", "int"]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "- -2", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 160.0, 50.0, 22.0], "outlettype": ["int"]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "sel 1", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 200.0, 47.0, 22.0], "outlettype": ["bang", ""]}},
							{"box": {"id": "obj-6", "maxclass": "outlet", "comment": "bang at each event", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 245.0, 30.0, 30.0]}},
							{"box": {"id": "obj-7", "maxclass": "comment", "text": "Bangs when a counter goes up by one. Values are resent each second, so repeats are dropped. The first value is no event, nor is the fall to 0 when the daemon restarts.", "linecount": 4, "numinlets": 1, "numoutlets": 0, "patching_rect": [140.0, 70.0, 330.0, 62.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-2", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 1]}},
							{"patchline": {"source": ["obj-3", 1], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}}
						]
					}
				}
			},
			{
				"box": {
					"id": "obj-19",
					"maxclass": "newobj",
					"text": "p step",
					"numinlets": 1,
					"numoutlets": 1,
					"patching_rect": [530.0, 530.0, 53.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 520.0, 320.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "counter", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "newobj", "text": "change -2", "numinlets": 1, "numoutlets": 3, "patching_rect": [30.0, 70.0, 72.0, 22.0], "outlettype": ["", "int", "int"]}},
							{"box": {"id": "obj-3", "maxclass": "newobj", "text": "t i i", "numinlets": 1, "numoutlets": 2, "patching_rect": [30.0, 105.0, 50.0, 22.0], "outlettype": ["int", "int"]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "- -2", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 160.0, 50.0, 22.0], "outlettype": ["int"]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "sel 1", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 200.0, 47.0, 22.0], "outlettype": ["bang", ""]}},
							{"box": {"id": "obj-6", "maxclass": "outlet", "comment": "bang at each event", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 245.0, 30.0, 30.0]}},
							{"box": {"id": "obj-7", "maxclass": "comment", "text": "Bangs when a counter goes up by one. Values are resent each second, so repeats are dropped. The first value is no event, nor is the fall to 0 when the daemon restarts.", "linecount": 4, "numinlets": 1, "numoutlets": 0, "patching_rect": [140.0, 70.0, 330.0, 62.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-2", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 1]}},
							{"patchline": {"source": ["obj-3", 1], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}}
						]
					}
				}
			},
			{
				"box": {
					"id": "obj-20",
					"maxclass": "newobj",
					"text": "p step",
					"numinlets": 1,
					"numoutlets": 1,
					"patching_rect": [730.0, 530.0, 53.0, 22.0],
					"outlettype": [""],
					"patcher": {
						"fileversion": 1,
						"appversion": {"major": 8, "minor": 1, "revision": 0, "architecture": "x64", "modernui": 1},
						"classnamespace": "box",
						"rect": [60.0, 90.0, 520.0, 320.0],
						"default_fontsize": 12.0,
						"default_fontname": "Arial",
						"boxes": [
							{"box": {"id": "obj-1", "maxclass": "inlet", "comment": "counter", "index": 1, "numinlets": 0, "numoutlets": 1, "patching_rect": [30.0, 20.0, 30.0, 30.0], "outlettype": [""]}},
							{"box": {"id": "obj-2", "maxclass": "newobj", "text": "change -2", "numinlets": 1, "numoutlets": 3, "patching_rect": [30.0, 70.0, 72.0, 22.0], "outlettype": ["", "int", "int"]}},
							{"box": {"id": "obj-3", "maxclass": "newobj", "text": "t i i", "numinlets": 1, "numoutlets": 2, "patching_rect": [30.0, 105.0, 50.0, 22.0], "outlettype": ["int", "int"]}},
							{"box": {"id": "obj-4", "maxclass": "newobj", "text": "- -2", "numinlets": 2, "numoutlets": 1, "patching_rect": [30.0, 160.0, 50.0, 22.0], "outlettype": ["int"]}},
							{"box": {"id": "obj-5", "maxclass": "newobj", "text": "sel 1", "numinlets": 2, "numoutlets": 2, "patching_rect": [30.0, 200.0, 47.0, 22.0], "outlettype": ["bang", ""]}},
							{"box": {"id": "obj-6", "maxclass": "outlet", "comment": "bang at each event", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 245.0, 30.0, 30.0]}},
							{"box": {"id": "obj-7", "maxclass": "comment", "text": "Bangs when a counter goes up by one. Values are resent each second, so repeats are dropped. The first value is no event, nor is the fall to 0 when the daemon restarts.", "linecount": 4, "numinlets": 1, "numoutlets": 0, "patching_rect": [140.0, 70.0, 330.0, 62.0]}}
						],
						"lines": [
							{"patchline": {"source": ["obj-1", 0], "destination": ["obj-2", 0]}},
							{"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
							{"patchline": {"source": ["obj-3", 0], "destination": ["obj-4", 1]}},
							{"patchline": {"source": ["obj-3", 1], "destination": ["obj-4", 0]}},
							{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
							{"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}}
						]
					}
				}
			},
			{"box": {"id": "obj-21", "maxclass": "outlet", "comment": "wave: lungs empty 0 to full 1", "index": 1, "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-22", "maxclass": "comment", "text": "wave", "numinlets": 1, "numoutlets": 0, "patching_rect": [30.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-23", "maxclass": "outlet", "comment": "phase: 0 unknown, 1 inhale, 2 hold, 3 exhale, 4 rest", "index": 2, "numinlets": 1, "numoutlets": 0, "patching_rect": [130.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-24", "maxclass": "comment", "text": "phase", "numinlets": 1, "numoutlets": 0, "patching_rect": [130.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-25", "maxclass": "outlet", "comment": "breaths a minute; 0 if unknown", "index": 3, "numinlets": 1, "numoutlets": 0, "patching_rect": [230.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-26", "maxclass": "comment", "text": "rate", "numinlets": 1, "numoutlets": 0, "patching_rect": [230.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-27", "maxclass": "outlet", "comment": "consistency: 1 is steady", "index": 4, "numinlets": 1, "numoutlets": 0, "patching_rect": [330.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-28", "maxclass": "comment", "text": "consistency", "numinlets": 1, "numoutlets": 0, "patching_rect": [330.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-29", "maxclass": "outlet", "comment": "bang as an inhale starts", "index": 5, "numinlets": 1, "numoutlets": 0, "patching_rect": [430.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-30", "maxclass": "comment", "text": "inhale", "numinlets": 1, "numoutlets": 0, "patching_rect": [430.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-31", "maxclass": "outlet", "comment": "bang as an exhale starts", "index": 6, "numinlets": 1, "numoutlets": 0, "patching_rect": [530.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-32", "maxclass": "comment", "text": "exhale", "numinlets": 1, "numoutlets": 0, "patching_rect": [530.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-33", "maxclass": "outlet", "comment": "agitation: still 0 to erratic 1", "index": 7, "numinlets": 1, "numoutlets": 0, "patching_rect": [630.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-34", "maxclass": "comment", "text": "agitation", "numinlets": 1, "numoutlets": 0, "patching_rect": [630.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-35", "maxclass": "outlet", "comment": "bang at each heartbeat", "index": 8, "numinlets": 1, "numoutlets": 0, "patching_rect": [730.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-36", "maxclass": "comment", "text": "beat", "numinlets": 1, "numoutlets": 0, "patching_rect": [730.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-37", "maxclass": "outlet", "comment": "alive: 0 when the daemon stops", "index": 9, "numinlets": 1, "numoutlets": 0, "patching_rect": [900.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-38", "maxclass": "comment", "text": "alive", "numinlets": 1, "numoutlets": 0, "patching_rect": [900.0, 615.0, 85.0, 20.0]}},
			{"box": {"id": "obj-39", "maxclass": "outlet", "comment": "every signal, as address and value", "index": 10, "numinlets": 1, "numoutlets": 0, "patching_rect": [1000.0, 580.0, 30.0, 30.0]}},
			{"box": {"id": "obj-40", "maxclass": "comment", "text": "everything", "numinlets": 1, "numoutlets": 0, "patching_rect": [1000.0, 615.0, 85.0, 20.0]}}
		],
		"lines": [
			{"patchline": {"source": ["obj-3", 0], "destination": ["obj-5", 0]}},
			{"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}},
			{"patchline": {"source": ["obj-6", 0], "destination": ["obj-7", 0]}},
			{"patchline": {"source": ["obj-7", 0], "destination": ["obj-8", 0]}},
			{"patchline": {"source": ["obj-8", 0], "destination": ["obj-11", 0]}},
			{"patchline": {"source": ["obj-11", 0], "destination": ["obj-16", 0]}},
			{"patchline": {"source": ["obj-16", 0], "destination": ["obj-21", 0]}},
			{"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
			{"patchline": {"source": ["obj-5", 1], "destination": ["obj-8", 1]}},
			{"patchline": {"source": ["obj-5", 1], "destination": ["obj-9", 0]}},
			{"patchline": {"source": ["obj-5", 2], "destination": ["obj-9", 1]}},
			{"patchline": {"source": ["obj-5", 3], "destination": ["obj-9", 2]}},
			{"patchline": {"source": ["obj-11", 1], "destination": ["obj-12", 0]}},
			{"patchline": {"source": ["obj-12", 0], "destination": ["obj-13", 0]}},
			{"patchline": {"source": ["obj-13", 0], "destination": ["obj-14", 0]}},
			{"patchline": {"source": ["obj-14", 0], "destination": ["obj-16", 0]}},
			{"patchline": {"source": ["obj-13", 1], "destination": ["obj-37", 0]}},
			{"patchline": {"source": ["obj-11", 2], "destination": ["obj-39", 0]}},
			{"patchline": {"source": ["obj-16", 1], "destination": ["obj-17", 0]}},
			{"patchline": {"source": ["obj-17", 0], "destination": ["obj-23", 0]}},
			{"patchline": {"source": ["obj-16", 2], "destination": ["obj-25", 0]}},
			{"patchline": {"source": ["obj-16", 3], "destination": ["obj-27", 0]}},
			{"patchline": {"source": ["obj-16", 4], "destination": ["obj-18", 0]}},
			{"patchline": {"source": ["obj-18", 0], "destination": ["obj-29", 0]}},
			{"patchline": {"source": ["obj-16", 5], "destination": ["obj-19", 0]}},
			{"patchline": {"source": ["obj-19", 0], "destination": ["obj-31", 0]}},
			{"patchline": {"source": ["obj-16", 6], "destination": ["obj-33", 0]}},
			{"patchline": {"source": ["obj-16", 7], "destination": ["obj-20", 0]}},
			{"patchline": {"source": ["obj-20", 0], "destination": ["obj-35", 0]}}
		]
	}
}
