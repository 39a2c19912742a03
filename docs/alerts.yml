# Example Prometheus rules for a fleet that is scraped as the job "pixelbridge".
groups:
  - name: pixelbridge
    rules:
      - alert: BridgeDown
        expr: up{job="pixelbridge"} == 0 or pixelbridge_healthy == 0
        for: 30s
        annotations:
          summary: "{{ $labels.instance }} is not driving all of its chains"
      - alert: ChainFailing
        expr: count by (instance) (pixelbridge_chain_up == 0 or pixelbridge_chain_slow_clock == 1)
        for: 15s
        annotations:
          summary: "Chains failing on {{ $labels.instance }}: {{ $value }}. Run pixelbridge doctor"
      - alert: SupplyNotOn
        expr: pixelbridge_power{state="starting"} == 1 and on (instance) pixelbridge_healthy == 1
        for: 1m
        annotations:
          summary: "{{ $labels.instance }} cannot switch its relay or its level shifter on; read its log"
      - alert: ConsoleLost
        expr: count by (instance) (pixelbridge_universe_sources == 0 and max_over_time(pixelbridge_universe_sources[15m]) > 0)
        for: 30s
        annotations:
          summary: "Universes that have lost their last source on {{ $labels.instance }}: {{ $value }}"
      - alert: LookFrozen
        expr: count by (instance) (pixelbridge_universe_frozen == 1)
        for: 15s
        annotations:
          summary: "sACN sync has stopped for {{ $labels.instance }}"
      - alert: MappingBroken
        expr: pixelbridge_mapping_valid == 0
        for: 10m
        annotations:
          summary: "{{ $labels.instance }} runs its last good mapping, because the file has an error"
      - alert: OutputGlitching
        expr: count by (instance) (increase(pixelbridge_chain_long_rests_total[10m]) > 5 or increase(pixelbridge_restarts_total[10m]) > 0)
        annotations:
          summary: "{{ $labels.instance }} is too busy to keep its chains fed, or keeps restarting"
