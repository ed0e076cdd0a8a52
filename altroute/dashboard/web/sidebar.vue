<template>
  <aside class="sidebar" :data-number="panel.number" data-lm-suppress-shortcuts>
    <div class="player">
      <h1>altroute <small :title="panel.source">{{ panel.source }}</small></h1>
      <div class="buttons">
        <button class="main" :disabled="panel.over" @click="send(panel.playing ? 'pause' : 'play')">
          {{ panel.playing ? "Pause" : "Play" }}
        </button>
        <button :disabled="panel.over" :title="panel.step" @click="send('step')">Step</button>
        <button title="Back to the start, with the same settings" @click="send('reset')">Reset</button>
      </div>
      <label class="field">
        <span>Speed</span>
        <select aria-label="Speed" :value="panel.speed" @change="send('speed', { value: Number($event.target.value) })">
          <option v-for="speed in panel.speeds" :key="speed" :value="speed">{{ speed }} {{ panel.speed_unit }}</option>
        </select>
      </label>
    </div>

    <div class="settings">
      <h2>Settings <small>a change restarts the run</small></h2>
      <div v-for="control in panel.controls" :key="control.key" class="control">
        <label class="field">
          <span>{{ control.label }}</span>
          <select v-if="control.choices.length" :aria-label="control.label" :value="control.value" @change="change(control, $event)">
            <option v-for="choice in control.choices" :key="choice[0]" :value="choice[0]">{{ choice[1] }}</option>
          </select>
          <input v-else type="text" inputmode="decimal" placeholder="mixed" :aria-label="control.label"
            :value="shown(control)" @input="type(control, $event)" @blur="type()" @change="change(control, $event)" />
        </label>
        <input v-if="control.span" type="range" :aria-label="control.label"
          :min="control.span[0]" :max="control.span[1]" :step="control.span[2]"
          :value="control.value === null ? control.span[0] : control.value" @input="change(control, $event)" />
        <p v-if="control.hint">{{ control.hint }}</p>
      </div>
    </div>

    <div v-if="panel.shocks" class="shocks">
      <h2>Disturb the run</h2>
      <div class="buttons">
        <button :disabled="panel.over" @click="send('surge')">Surge</button>
        <button :disabled="panel.over" @click="send('incident', { road })">Incident</button>
        <button :disabled="panel.over" @click="send('closure', { road })">Closure</button>
      </div>
      <label class="field">
        <span>Road</span>
        <select aria-label="Road" v-model="road">
          <option v-for="(name, index) in panel.roads" :key="index" :value="index">{{ name }}</option>
        </select>
      </label>
      <p>{{ panel.shocks }}</p>
    </div>

    <div class="download">
      <div class="buttons">
        <button @click="send('download')">Download scenario</button>
      </div>
      <p><code>altroute run scenario.toml</code> repeats this run.</p>
    </div>
  </aside>
</template>

<script>
const QUIET_MS = 60;

module.exports = {
  data() {
    return { road: 0 };
  },
  watch: {
    download(file) {
      // Another view of the same widget must not save the file too.
      if (!this.wantsFile) return;
      this.wantsFile = false;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([file.text], { type: "application/toml" }));
      link.download = "scenario.toml";
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 10000);
    },
  },
  methods: {
    send(action, details) {
      this.flush();
      if (action === "download") this.wantsFile = true;
      this.act({ action, ...details });
    },
    // Each update of the panel writes every box, which would wipe what is being typed.
    type(control, event) {
      this.typed = control && { key: control.key, text: event.target.value };
    },
    shown(control) {
      return this.typed && this.typed.key === control.key ? this.typed.text : control.value;
    },
    // A dragged slider gives more values than the model could restart for.
    change(control, event) {
      if (this.typed && this.typed.key === control.key) this.type();
      if (this.pending && this.pending.key !== control.key) this.flush();
      if (!this.pending) this.timer = setTimeout(this.flush, QUIET_MS);
      this.pending = { action: "change", key: control.key, value: event.target.value };
    },
    flush() {
      clearTimeout(this.timer);
      if (this.pending) this.act(this.pending);
      this.pending = null;
    },
  },
};
</script>
