#!/bin/busybox sh
# The first process of the machine that scripts/check-midi starts.
/bin/busybox --install -s /bin
mkdir -p /proc /dev /tmp
mount -t proc proc /proc
mount -t devtmpfs dev /dev
ip link set lo up
export HOME=/tmp
cd /tmp || exit

expect() {
    what=$1
    shift
    if "$@" >/dev/null; then echo "check: ok: $what"; else cat log; echo "check: FAILED: $what"; reboot -f; fi
}
says() { breathd status | grep "$1"; }
last_is() { [ "$(grep "$1" heard | tail -n 1 | awk '{ print $NF }')" = "$2" ]; }
moves() { [ "$(grep "$1" heard | awk '{ print $NF }' | sort -u | wc -l)" -gt "$2" ]; }
listen() { aseqdump "$@" >heard & client=$!; }
end() { kill "$1"; wait "$1"; }

breathd demo --midi virtual >log 2>&1 &
daemon=$!
sleep 3
expect "without a sequencer, the cure is named" says "modprobe snd-seq"
for module in soundcore snd snd-timer snd-seq-device snd-seq; do insmod /modules/$module.ko*; done
sleep 3
listen -p breathd
sleep 20
delay=$(midi_delay 2>&1)
expect "$delay" [ $? = 0 ]
end $daemon
sleep 1
end $client
for controller in 2 16; do expect "CC$controller follows the breath" moves "controller $controller," 20; done
for controller in 17 18; do expect "CC$controller carries a rate" moves "controller $controller," 1; done
for controller in 2 16 17 18; do expect "CC$controller rests at the exit" last_is "controller $controller," 0; done

cat >a.toml <<END
person = [{ name = "ana" }, { name = "ben" }]
[midi]
port = "ASEQdump"
map = [{ from = "/breath/flow", to = "bend" }, { from = "/heart/beats", to = "note36", length_s = 30 }]
END
breathd demo --config a.toml >log 2>&1 &
daemon=$!
sleep 3
expect "a missing port is reported" says "no MIDI port is called"
for gap in 3 0; do
    listen
    sleep 10
    expect "the port is joined" says "MIDI to aseqdump"
    end $client
    expect "the second person bends on the second channel" moves "Pitch bend  *1," 20
    sleep $gap
    [ $gap = 0 ] || expect "an unplugged port is reported" says "no MIDI port is called"
done
listen
sleep 6
sed -i 's/, { name = "ben" }//' a.toml
sleep 3
end $client
expect "a port that comes straight back is joined too" grep "Note on  *1," heard
expect "the note of somebody who is removed ends" last_is "Note o.*  1, note 36" 0
expect "their bend returns to the centre" last_is "Pitch bend  *1," 0
echo "check: all passed"
reboot -f
