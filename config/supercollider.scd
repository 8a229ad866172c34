// A chord that follows the breath, and a bell at its top and bottom. Run this block, and then
// breathd run --config supercollider.toml
(
s.waitForBoot {
    var chord = { |volume = 0, flow = 0|
        var voices = Splay.ar(Saw.ar([50, 57, 62, 66, 69].midicps), 0.6);
        var wind = BPF.ar(PinkNoise.ar(flow.lag(0.1).abs), 800);
        (RLPF.ar(voices, volume.lag(0.05).linexp(0, 1, 260, 3200)) * volume.lag(0.05) + wind) * 0.2
    }.play;

    OSCdef(\breath, { |message| chord.set(\volume, message[1], \flow, message[2]) }, '/breath');
    OSCdef(\bell, { |message|
        { SinOsc.ar(message[1].midicps) * Env.perc(0.005, 3, 0.1).kr(Done.freeSelf) ! 2 }.play(fadeTime: 0);
    }, '/bell');
};
)
