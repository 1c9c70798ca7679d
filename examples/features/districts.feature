Feature: Summing by district
  A meter counts towards the district that it was in at the time of each reading.

  Scenario: A meter moves at midnight
    Given a fresh namespace
    And I apply the definitions in ".."
    And I set these tags:
      | datasource | tag        | validFrom  | active | district |
      | bakery     | connection | 2025-01-01 | true   | harbour  |
      | school     | connection | 2025-01-01 | true   | harbour  |
      | school     | connection | 2025-03-04 | true   | station  |
    And these "PT1H" readings in "clean" of "bakery":
      | time             | value |
      | 2025-03-03 23:00 | 1.5   |
      | 2025-03-04 00:00 | 2.5   |
    And these "PT1H" readings in "clean" of "school":
      | time             | value |
      | 2025-03-03 23:00 | 10    |
      | 2025-03-04 00:00 | 20    |
    When I aggregate as in "../aggregations/districts.yaml"
    Then I expect in "clean" of "district-harbour" only these readings:
      | time             | value |
      | 2025-03-03 23:00 | 11.5  |
      | 2025-03-04 00:00 | 2.5   |
    And I expect in "daily" of "district-station" only these readings:
      | time       | value |
      | 2025-03-04 | 20    |
