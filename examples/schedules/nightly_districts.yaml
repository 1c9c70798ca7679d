description: Sums the previous local day each night
cron: 30 2 * * *
timezone: Europe/Berlin
window: P1D
trigger: vds_aggregation_ingest
properties:
  vds_filter: connection.active = true
  group_by: connection.district
  channel_list: raw, clean
  vds_id_template: district-{0}
  flow_id: report_group
