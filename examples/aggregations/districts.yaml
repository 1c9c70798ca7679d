# meterloom aggregate examples/aggregations/districts.yaml
vds_filter: connection.active = true
group_by: connection.district
channel_list: raw, clean
vds_id_template: district-{0}
flow_id: report_group
live: true
